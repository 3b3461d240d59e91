"""The first year of the AOTTP, or the stand-in."""

from dataclasses import replace
from typing import Any

from tagging.io.dataset import Dataset
from tagging.papers import of_fish
from tagging.papers.programme import data as programme
from tagging.papers.release_effects import standin


def load(basis: str, options: Any) -> Dataset:
    if basis == "simulated":
        return of_fish(standin.simulate(options.seed)[0])
    return replace(programme.load(basis, options), defaults={"length_classes": [40, 50, 60]})
