"""The paper's printed inputs."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tagging.methods.brownie_petersen.options import Options
from tagging.papers import published


def table(name: str, index: str) -> pd.DataFrame:
    """A printed table of numbers."""
    return published("brownie-petersen", name, index).astype(float)


def tag_loss(species: str) -> dict[str, Any]:
    """α, and β per year, from Table 2, as options."""
    return (
        table("input-table2", "species")
        .loc[species, ["initial_retention", "shedding_rate"]]
        .to_dict()
    )


def reporting() -> pd.DataFrame:
    """Table 4: each fleet's reporting ``rate`` and its ``sd``, as shares."""
    return table("input-table4", "fleet").set_axis(["rate", "sd"], axis=1) / 100


def confusion(stage: str) -> dict[str, dict[str, float]]:
    """Table 1's percentages for three tunas, at "tagging" (Ψ) or at "recapture" (Λ)."""
    rows = published("brownie-petersen", "input-table1", "species")
    rows = rows[rows.pop("stage") == stage].astype(float)
    return rows.rename(columns=lambda name: name.removesuffix("_percent")).to_dict("index")


def filled_in(options: Options) -> Options:
    """The options, with Table 1 wherever a matrix of mistaken species is given as "published"."""
    if options.tagging_confusion == "published":
        options = replace(options, tagging_confusion=confusion("tagging"))
    if options.recapture_confusion == "published":
        options = replace(options, recapture_confusion=confusion("recapture"))
    return options
