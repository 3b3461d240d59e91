"""Total mortality over species, periods and places (Gaertner, Bard and Hallier)."""

from tagging.chapter.study import Study
from tagging.methods.multispecies.options import Options

STUDY = Study(
    title="Mortality across species and periods",
    paper="Gaertner, Bard and Hallier",
    sources=("iccat-releases.RData", "iccat-recoveries.RData"),
    options=Options,
    headline=("*/within place/mle/total_mortality_ratio/*", "*/average/mle/total_mortality*/*"),
    question="Did the total mortality of Atlantic tropical tunas rise between 1980 and 2000?",
)
