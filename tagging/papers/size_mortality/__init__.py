"""Mortality by size, shown on the skipjack of the western Pacific."""

from dataclasses import dataclass, replace

from tagging.chapter.study import Study
from tagging.methods.returns import options


@dataclass(frozen=True, kw_only=True)
class Options(options.Options):
    natural_mortality: float | str = options.like("natural_mortality", "~ length_class")
    fishing_mortality: float | str = options.like("fishing_mortality", "~ length_class")

    def check(self) -> None:
        """The notebook chooses the classes where none are given, so any will do here."""
        options.Options.check(replace(self, length_classes=self.length_classes or [1]))


STUDY = Study(
    title="Mortality by size",
    sources=("spc-skj.tag",),
    options=Options,
    headline=("*/returns/mle/M/*",),
    question="How do natural and fishing mortality change as fish grow?",
    records="western Pacific skipjack",
)
