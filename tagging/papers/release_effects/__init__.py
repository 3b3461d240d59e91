"""Release effects among the tunas of the AOTTP."""

from tagging.chapter.study import Study
from tagging.methods.release_effects.options import Options

STUDY = Study(
    title="Release effects: tagger, condition, length and tag",
    sources=("aottp-releases.RData", "aottp-recoveries.RData"),
    options=Options,
    headline=("*/within-event/*/log_odds_ratio/*", "*/within-event/*/correction/*"),
    question="Which fish are more likely to come back, among those released together?",
    records="Atlantic tunas",
)
