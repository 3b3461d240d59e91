"""The fate of every tag, by stratum and time at liberty."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.returns.counts import count
from tagging.methods.returns.options import Options
from tagging.methods.returns.records import Records

#: The columns of ``tallies`` that follow the steps.
LATER, UNDATED, NEVER = range(-3, 0)


class Counts:
    """One row a stratum. Returns after the last step count as fish that were not seen again."""

    def __init__(self, strata: pd.DataFrame, tallies: np.ndarray, followed: np.ndarray) -> None:
        #: The labels of each stratum, as text.
        self.strata = strata
        #: The dated returns of each step, then the later ones, the undated, and tags never seen.
        self.tallies = tallies
        #: The share of the releases whose return in each step would be in the records.
        self.followed = followed
        self.steps = followed.shape[1]
        self.released = tallies.sum(axis=1)
        #: All returns, at any time at liberty.
        self.returned = tallies[:, :NEVER].sum(axis=1)
        #: The returns of each step that is followed, with the undated ones shared out.
        self.recovered = prorate(tallies) * (followed > 0)
        #: The releases that were followed through each step.
        self.at_risk = self.released[:, None] * followed
        self.names = list(map(named, strata.to_dict("records")))

    def table(self) -> pd.DataFrame:
        """The tallies, indexed by stratum."""
        fates = [*map(str, range(1, self.steps + 1)), "later", "undated", "never"]
        return pd.DataFrame(self.tallies, pd.MultiIndex.from_frame(self.strata), fates)


def named(labels: Mapping[str, str]) -> str:
    """A name for the strata that have these labels: "YFT, period 1"."""
    parts = [
        f"period {value}" if label == "period" else value
        for label, value in labels.items()
        if value != "all"
    ]
    return ", ".join(parts) or "all"


def prorate(tallies: np.ndarray) -> np.ndarray:
    """Returns by step, after spreading undated ones like the dated ones, later ones included."""
    dated = tallies[..., :UNDATED].sum(axis=-1, keepdims=True)
    return tallies[..., :LATER] * (1 + tallies[..., [UNDATED]] / np.where(dated > 0, dated, 1))


def tally(fish: pd.DataFrame, labels: list[str], steps: int, step_months: float = 1) -> Counts:
    """The general model's counts of rows of fish, with the strata in order of appearance.

    The rows have the labels, ``recovered``, ``days_at_liberty`` and ``count``. Fish with
    ``days_followed`` are at risk for that long only.
    """
    fish = fish[fish["count"] > 0]
    stratum = fish.groupby(labels, sort=False).ngroup()
    horizon = steps * step_months
    at_liberty = fish.days_at_liberty / DAYS_PER_MONTH
    returned = fish["count"] * fish.recovered

    # Time is in months of equal length, and the records end at 0. Fish that are followed into the
    # same step are one release group, and each stratum is counted as a species of its own.
    release = -np.fmin(fish.get("days_followed", np.inf) / DAYS_PER_MONTH, horizon)
    releases = stratum.to_frame("species").assign(
        released=fish["count"],
        time=release,
        release_event=release // step_months,
        release_area="all",
    )
    returns = returned.to_frame("returned").assign(
        release=range(len(fish)), time=release + at_liberty
    )
    records = Records("The data", releases, returns[fish.recovered], end=0)
    counts = count(records, Options(), step_lengths=np.full(steps, step_months))

    in_stratum = np.equal.outer(stratum.unique(), counts.groups.species.to_numpy())
    released = in_stratum * counts.groups.released.to_numpy()
    years = released @ counts.duration[..., 0] / released.sum(axis=1, keepdims=True)
    others = [
        returned * (at_liberty >= horizon),
        returned * at_liberty.isna(),
        fish["count"] - returned,
    ]
    tallies = np.column_stack(
        [in_stratum @ counts.returned[..., 0], *(np.bincount(stratum, fate) for fate in others)]
    )
    strata = fish[labels].drop_duplicates(ignore_index=True)
    return Counts(strata, tallies, np.round(12 * years / step_months, 8))
