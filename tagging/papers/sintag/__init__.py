"""How many tagged fish are still alive, at what size, and who should be catching them."""

from tagging.chapter.study import Study
from tagging.methods.sintag import rules
from tagging.parameters import Choice, Integer, ListOf, Maybe, Month, Number, Text

STUDY = Study(
    title="Tagged fish still at liberty",
    paper="de Bruyn, Murua and Fonteneau",
    sources=tuple(
        f"iotc-{species}-{file}"
        for species in ("yft", "bet", "skj")
        for file in ("data.ss", "assessment.nc")
    ),
    rules={
        "species": Maybe(Text()),
        "end_month": Maybe(Month()),
        "report_months": Maybe(ListOf(Month(), at_most=6)),
        "growth": rules.GROWTH,
        "natural_mortality": rules.RATE_BY_AGE,
        "retention": rules.SHARE_BY_YEAR,
        "reporting": rules.SHARE_BY_YEAR,
        "fleet_reporting": rules.SHARE_BY_FLEET,
        "tagging_survival": rules.SHARE_BY_SPECIES,
        "fishing_mortality": rules.RATE_BY_AGE,
        "gear_sizes": rules.SIZES_BY_GEAR,
        "class_width": Number(0.05, 50),
        "recapture_lengths": Choice("projected", "measured"),
        "first_month": Maybe(Month()),
        "mortality_sd": Number(0, 1),
        "retention_sd": Number(0, 2),
        "reporting_sd": Number(0, 2),
        "draws": Integer(100, 5000),
    },
    check=rules.check,
    headline=("*/full/projection/alive_at_last_report/*",),
)
