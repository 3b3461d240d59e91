"""Releases and monthly returns by stratum: what every model of this study is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagging.methods.follow_up import DAYS_PER_MONTH, shares
from tagging.methods.multispecies.declarations import LABELS


@dataclass(frozen=True, eq=False)
class Counts:
    """One row a stratum. Returns after the last month count as fish that were not seen again."""

    #: The columns of ``LABELS``, and perhaps ``tag_type``, as text.
    strata: pd.DataFrame
    released: np.ndarray
    #: Shaped (strata, months); fractional where undated returns were shared out.
    recovered: np.ndarray
    #: All returns, at any time at liberty, and those among them with no date.
    returned: np.ndarray
    undated: np.ndarray
    #: The share of the releases whose return in each month would be in the records.
    followed: np.ndarray | float = 1.0

    @property
    def at_risk(self) -> np.ndarray:
        """The releases of each stratum that were followed through each month."""
        return self.released[:, None] * np.ones(self.months) * self.followed

    @property
    def months(self) -> int:
        return self.recovered.shape[1]

    @property
    def names(self) -> list[str]:
        """A name for each stratum."""
        return [self.name(row, tuple(self.strata)) for row in range(len(self.strata))]

    def name(self, row: int, labels: tuple[str, ...]) -> str:
        """A name for the strata that share these labels with one row: "YFT, period 1"."""
        parts = [
            ("period " if label == "period" else "") + self.strata[label].iloc[row]
            for label in labels
            if self.strata[label].iloc[row] != "all"
        ]
        return ", ".join(parts) or "all"

    def levels(self, label: str) -> list[str]:
        """The values of one label, in the order of the strata."""
        return list(self.strata[label].unique())


def tabulate(
    releases: pd.DataFrame, returns: pd.DataFrame, months: int, labels: tuple[str, ...] = LABELS
) -> Counts:
    """Counts from `releases` (labels, released) and `returns` (labels, month, recovered).

    Returns with no month are shared among all months, also those after the last one kept, in
    proportion to the dated returns of their stratum.
    """
    strata = releases[list(labels)].reset_index(drop=True)
    rows = returns.merge(strata.reset_index(names="row"), on=list(labels))
    row, month = rows["row"].to_numpy(), rows["month"].to_numpy(float)
    number = rows["recovered"].to_numpy(float)
    returned = np.bincount(row, number, len(strata))
    undated = np.bincount(row, number * np.isnan(month), len(strata))
    recovered = np.zeros((len(strata), months))
    kept = month <= months
    np.add.at(recovered, (row[kept], month[kept].astype(int) - 1), number[kept])
    recovered *= (returned / np.where(returned > undated, returned - undated, 1))[:, None]
    return Counts(strata, releases["released"].to_numpy(float), recovered, returned, undated)


def of_fish(fish: pd.DataFrame, labels: tuple[str, ...], months: int) -> Counts:
    """Counts from rows of fish (labels, recovered, days_at_liberty, count), in order of appearance.

    Fish with ``days_followed`` are at risk for that long only.
    """
    strata, back = fish.groupby(list(labels), sort=False), fish[fish["recovered"]]
    month = back["days_at_liberty"] // DAYS_PER_MONTH + 1
    returns = back[list(labels)].assign(month=month, recovered=back["count"])
    counts = tabulate(strata["count"].sum().reset_index(name="released"), returns, months, labels)
    if "days_followed" not in fish:
        return counts
    return replace(
        counts, followed=np.array([shares(f, DAYS_PER_MONTH, months) for _, f in strata])
    )


def dated_returns(fish: pd.DataFrame, labels: tuple[str, ...], months: int) -> pd.Series:
    """For each row, the dated returns in the first months of the fish that share its labels."""
    fitted = fish["count"] * (fish["days_at_liberty"] < months * DAYS_PER_MONTH)
    return fitted.groupby([fish[label] for label in labels]).transform("sum")
