"""The tables of a fit, and the account of its returns."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tagging.inference import intervals
from tagging.methods.estimates import label
from tagging.methods.returns import checks
from tagging.methods.returns.fit import Fit
from tagging.methods.returns.records import OUTSIDE
from tagging.text import Limits


def class_names(cuts: Sequence[float] | None) -> dict[str, str]:
    """Each length class in words, by its lower end."""
    ends = [label(float(cut)) for cut in cuts or ()]
    names = {lower: f"{lower} to {upper}" for lower, upper in pairwise(ends)}
    return {"0": f"under {ends[0]}", **names, ends[-1]: f"over {ends[-1]}"}


def level_name(variable: str, index: str, cuts: Sequence[float] | None = None) -> str:
    """The index of an estimate in words, such as "area 2" or "40 to 50 cm"."""
    level = index.removeprefix(f"{variable} ")
    if variable == "length_class":
        return f"{class_names(cuts)[level]} cm"
    origin, _, to = level.partition(">")
    if variable == "move":
        return f"from area {origin} to {to}"
    if variable == "stay":
        return f"staying in area {to}"
    return f"{variable.replace('_', ' ')} {level}".strip()


def fates(fit: Fit) -> np.ndarray:
    """What was done with each row of the records' returns."""
    counts = fit.counts
    returns, cells = counts.records.returns, tuple(counts.cells.T)
    placed = counts.cells[:, 0] >= 0
    reasons = {
        "impossible in this model, so not fitted": placed & checks.impossible(fit)[cells],
        "fitted": placed & fit.likelihood.fitted[cells],
        "in the mixing steps": placed,
        "outside the areas, so counted as an emigrant": ~counts.known & returns[OUTSIDE],
        "with no date, area or fleet, so counted only in their share": ~counts.known,
        "after study_end": returns["time"] >= counts.records.end,
        "after max_steps": returns["time"]
        >= counts.records.releases["time"].to_numpy()[returns["release"]],
    }
    return np.select(list(reasons.values()), list(reasons), "before its release")


def account(fit: Fit) -> pd.DataFrame:
    """The returns by what was done with them."""
    totals = fit.counts.records.returns["returned"].groupby(fates(fit)).sum()
    if orphans := fit.counts.records.orphans:
        totals["of a group with no releases"] = orphans
    return totals.sort_values(ascending=False).rename_axis("Returns").rename("Fish").to_frame()


def set_aside(fit: Fit) -> pd.DataFrame:
    """The releases that could not be used, and the returns that are in no step of the model."""
    records, reasons = fit.counts.records, fates(fit)
    left_out = ~np.isin(reasons, ["fitted", "in the mixing steps"])
    returns = records.returns.loc[left_out, ["line"]].assign(reason="return " + reasons[left_out])
    return pd.concat([records.set_aside, returns], ignore_index=True).assign(file=records.name)


def flows(fit: Fit) -> pd.DataFrame:
    """The fish released in each area, and their returns from each."""
    counts = fit.counts
    table = pd.DataFrame(counts.returned.sum(axis=1) @ fit.model.in_area, columns=counts.areas)
    table = table.add_prefix("Returned from ")
    table.insert(0, "Released", counts.groups["released"])
    table = table.groupby(counts.groups["release_area"]).sum().reindex(counts.areas, fill_value=0)
    return table.round().astype(int).rename_axis("Released in")


def coefficients(fit: Fit) -> pd.DataFrame:
    """Each coefficient on the scale of its link, with an interval that allows for ĉ."""
    inflation = fit.overdispersion.widening / fit.c_hat
    errors = np.sqrt(np.diag(fit.covariance) * inflation)
    flat = np.isin(fit.model.names, checks.undetermined(fit))
    limits = intervals.wald(np.where(flat, np.nan, fit.state.coefficients), errors)
    return pd.DataFrame({"Coefficient": fit.model.names, "Estimate": map(Limits, *limits)})


def residuals(by_margin: dict[str, checks.Margin]) -> pd.DataFrame:
    """The returns and the fit, summed by each variable."""
    tables = {name: each.table.set_index("level") for name, each in by_margin.items()}
    table = pd.concat(tables, names=["by", "level"]).reset_index()
    return table.astype({"level": str}).rename(columns=str.capitalize)
