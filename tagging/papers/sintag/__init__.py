"""How many tagged fish are still alive, at what size, and who should be catching them."""

from tagging.chapter.study import Study
from tagging.methods.sintag.options import Options

STUDY = Study(
    title="Tagged fish still at liberty",
    paper="de Bruyn, Murua and Fonteneau",
    sources=tuple(
        f"iotc-{species}-{file}"
        for species in ("yft", "bet", "skj")
        for file in ("data.ss", "assessment.nc")
    ),
    options=Options,
    headline=("*/exact-dates/projection/alive_at_last_report/*",),
    question="How many tagged tuna were still alive, and were they large enough for longliners?",
)
