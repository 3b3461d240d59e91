"""Natural mortality at age from tags and catches (Bousquet et al.)."""

from tagging.chapter.study import Study
from tagging.methods.brownie_petersen.options import Options

STUDY = Study(
    title="Natural mortality at age",
    paper="Bousquet et al.",
    sources=(
        *(f"iotc-{species}-data.ss" for species in ("yft", "bet", "skj")),
        *(f"iotc-{species}-assessment.nc" for species in ("yft", "bet", "skj")),
        "iotc-bet-catch-at-age.dat",
    ),
    options=Options,
    headline=("*/preferred/mcmc/M/1", "*/preferred/mcmc/M/2", "*/preferred/mcmc/M/3"),
    slow=True,
    question="How does the natural mortality of Indian Ocean tunas change with age?",
)
