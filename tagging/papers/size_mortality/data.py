"""The skipjack of the Regional Tuna Tagging Project, or the stand-in."""

from dataclasses import replace

from tagging.io.dataset import Dataset
from tagging.papers import of_fish, pacific, published
from tagging.papers.size_mortality import Options, standin

_SETTINGS = {"length_classes": [40, 50, 60, 70], "growth": {"linf": 86.4, "k": 0.86}}


def load(basis: str, options: Options) -> Dataset:
    """The real tags come with the table ``quoted``, of the ranges that Hampton found."""
    if basis == "simulated":
        fish = standin.simulate(options.seed).fish
        return of_fish(fish, defaults=standin.SETTINGS)
    data = pacific.tags("SKJ", "RTTP", [5, 6, 7, 8])
    tables = data.tables | {"quoted": published("size-mortality", "input-hampton")}
    return replace(data, tables=tables, defaults=pacific.ASSUMED | _SETTINGS)
