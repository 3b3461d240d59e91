"""A user's counts or fish, as strata."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import follow_up
from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.multispecies.counts import Counts, fish_tables, tabulate
from tagging.methods.multispecies.declarations import LABELS

ACCEPT = ("counts", "fish")
NEED = (("days_at_liberty", "recapture_date"),)
_MOST_STRATA = 60
_MANY_LATE = 0.2


class Prepared(NamedTuple):
    """The counts, the rows left out (file, line, reason), and warnings in plain text."""

    counts: Counts
    set_aside: pd.DataFrame
    warnings: list[str]


def prepare(
    dataset: Dataset,
    months: int,
    minimum_returns: int,
    periods: Mapping[str, Sequence[int]] | None = None,
) -> Prepared:
    """Group by species, period and location, leaving out strata with too few dated returns."""
    file = dataset.files[0].name
    table = dataset.tables[dataset.kind].reset_index(drop=True)
    if dataset.kind == "fish":
        table["days_followed"] = follow_up.days_followed(table)
    if periods:
        table["period"] = _periods(table, periods, file)
    absent = [label for label in LABELS if label not in table or table[label].isna().all()]
    if len(absent) == len(LABELS):
        raise InputError(
            f"{file}: there is no column species, period or location to group the fish by. Name "
            "one with the parameter columns, or give periods to group by year of release."
        )
    table = table.assign(**dict.fromkeys(absent, "all"))
    warnings = []
    if absent:
        warnings.append(f"The data have no {' or '.join(absent)}, so no model varies by that.")
    reason = pd.Series("", index=table.index)
    for label in reversed(LABELS):
        reason[table[label].isna()] = f"no {label}"
    if periods:
        reason[table["period"].isna()] = "not released in any of the periods"
    labelled = table[reason == ""]
    if labelled.empty:
        raise InputError(f"{file}: no row can be used ({reason.mode()[0]}).")
    if "tag_type" in labelled and labelled["tag_type"].nunique() > 1:
        warnings.append("Tag types are pooled, as if they were kept and reported equally.")

    releases, returns = fish_tables(labelled) if dataset.kind == "fish" else _tables(labelled)
    last = returns["month"].max()
    if last < months:
        if last < 3:
            raise InputError(f"{file}: no return is later than month {last:g}; 3 are needed.")
        months = int(last)
        warnings.append(f"The data end in month {months} at liberty, so {months} months are used.")
    dated = returns[returns["month"] <= months].groupby(list(LABELS))["recovered"].sum()
    enough = releases.join(dated, on=list(LABELS))["recovered"] >= minimum_returns
    if not enough.any():
        raise InputError(
            f"{file}: no stratum has {minimum_returns} dated returns in its first {months} months "
            "at liberty (minimum_returns), which is too few to fit."
        )
    if enough.sum() > _MOST_STRATA:
        raise InputError(
            f"{file}: there are {enough.sum():,} combinations of species, period and location, and "
            f"the limit is {_MOST_STRATA}. Merge periods or locations."
        )
    thin = pd.MultiIndex.from_frame(releases.loc[~enough, list(LABELS)])
    too_few = pd.MultiIndex.from_frame(table[list(LABELS)]).isin(thin)
    reason[too_few] = f"its stratum has fewer than {minimum_returns} dated returns"
    used = table[reason == ""]
    counts = tabulate(_in_order(releases[enough], used), returns, months)
    warnings += _late_returns(counts)
    if dataset.kind != "fish":
        warnings += _short_series(used, counts)
    elif follow_up.last_date(table) is None:
        warnings.append(follow_up.UNDATED.format("months"))
    elif cut_off := follow_up.note(used, months * DAYS_PER_MONTH):
        counts = replace(counts, followed=_followed(used, counts))
        warnings.append(cut_off)
    left_out = pd.DataFrame({"file": file, "line": table["line"], "reason": reason})
    return Prepared(counts, left_out[reason != ""], warnings)


def _periods(table: pd.DataFrame, periods: Mapping[str, Sequence[int]], file: str) -> pd.Series:
    if "release_date" not in table:
        raise InputError(f"{file}: the parameter periods needs one row a fish, with release_date.")
    names = pd.Series(None, index=table.index, dtype=object)
    for name, (first, last) in periods.items():
        names[table["release_date"].dt.year.between(first, last)] = name
    return names


def _tables(counts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    groups = counts.drop_duplicates([name for name in (*LABELS, "tag_type") if name in counts])
    return groups.groupby(list(LABELS), sort=False)["released"].sum().reset_index(), counts


def _in_order(releases: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Periods run by release date where known, else by the number in their names, else as given."""
    order = {label: list(releases[label].unique()) for label in LABELS}
    numbers = {name: found[0] for name in order["period"] if (found := re.findall(r"\d+", name))}
    began = rows.groupby("period")["release_date"].min() if "release_date" in rows else None
    if began is not None and began.notna().all():
        order["period"] = list(began.sort_values(kind="stable").index)
    elif len(numbers) == len(order["period"]):
        order["period"].sort(key=lambda name: int(numbers[name]))
    return releases.sort_values(
        list(LABELS), key=lambda column: column.map(order[column.name].index)
    )


def _followed(fish: pd.DataFrame, counts: Counts) -> np.ndarray:
    strata = fish.groupby(list(LABELS))
    return np.array(
        [
            follow_up.shares(strata.get_group(key), DAYS_PER_MONTH, counts.months)
            for key in counts.strata.itertuples(index=False, name=None)
        ]
    )


def _late_returns(counts: Counts) -> list[str]:
    late = 1 - counts.recovered.sum() / counts.returned.sum()
    if late < _MANY_LATE:
        return []
    return [
        f"{late:.0%} of the returns came after month {counts.months} at liberty and are not "
        "fitted. Raise the parameter months to use them."
    ]


def _short_series(rows: pd.DataFrame, counts: Counts) -> list[str]:
    last = counts.strata.join(rows.groupby(list(LABELS))["month"].max(), on=list(LABELS))["month"]
    short = [name for name, month in zip(counts.names, last, strict=True) if month < counts.months]
    if not short:
        return []
    return [
        f"The rows of these strata stop before month {counts.months}, and the later months count "
        f"as having no returns: {'; '.join(short)}. If they were not followed that long, lower "
        "the parameter months."
    ]
