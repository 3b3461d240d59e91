"""The mixing of the AOTTP's tunas."""

from tagging.chapter.study import Study
from tagging.methods.mixing.options import Options

STUDY = Study(
    title="Mixing",
    sources=("aottp-releases.RData", "aottp-recoveries.RData"),
    options=Options,
    headline=("*/plateau/*",),
    question="How long before tagged fish are like the rest?",
    records="Atlantic tunas",
)
