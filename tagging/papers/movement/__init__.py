"""Movement between areas, shown on the yellowfin of the western Pacific."""

from dataclasses import dataclass

from tagging.chapter.study import Study
from tagging.methods.returns import options


@dataclass(frozen=True, kw_only=True)
class Options(options.Options):
    fishing_mortality: float | str = options.like("fishing_mortality", "~ area")
    movement: str | None = options.like("movement", "~ 1")


STUDY = Study(
    title="Movement between areas",
    sources=("spc-yft.tag", "spc-yft-fisheries.csv"),
    options=Options,
    headline=("*/returns/mle/movement/*",),
    question="How fast do fish move between areas?",
    records="western Pacific yellowfin",
)
