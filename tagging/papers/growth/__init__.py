"""Growth of the Atlantic tropical tunas, from the lengths of recaptured fish."""

from tagging.chapter.study import Study
from tagging.methods.growth.options import Options

STUDY = Study(
    title="Growth from length increments",
    sources=(
        "iccat-releases.RData",
        "iccat-recoveries.RData",
        "aottp-releases.RData",
        "aottp-recoveries.RData",
    ),
    options=Options,
    headline=("*/individual-linf/*/linf/*", "*/individual-linf/*/k/*"),
    question="How fast do tagged fish grow, and towards what length?",
    records="Atlantic tunas",
)
