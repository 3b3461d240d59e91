"""The projections of all species over the months that a chapter reports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods import fleets
from tagging.methods.sintag.records import month_label, month_number
from tagging.methods.sintag.stock import FULL, Stock
from tagging.methods.sintag.survivors import Survivors, Uncertainty, normals
from tagging.models.sintag import Sintag

#: With no end given, the projection goes on at least this long after the last release.
_MONTHS_AHEAD = 36
PREFERRED = "exact-dates"


class Projected:
    """One species: its ``preferred`` count, and the ``full`` projection of the monthly model.

    ``bands`` has, for the count and for each monthly model, the number alive by month with its
    95% limits. ``shares`` has the share of survivors within each gear's sizes, by month.
    """

    def __init__(self, stock: Stock, last_month: int, uncertainty: Uncertainty) -> None:
        if last_month < stock.tags.first_release:
            raise InputError(
                f"The projection ends in {month_label(last_month)}, before the first release of "
                f"{stock.name} ({month_label(stock.tags.first_release)}). Set end_month, or choose "
                "a species."
            )
        self.name = stock.name
        self.stock = stock
        self.full = stock.model.project(last_month)
        ranges = stock.ranges if stock.sized else {}
        self.shares = pd.DataFrame(
            {gear: self.full.share_between(*ranges[gear]) for gear in ranges}
        )
        self.preferred = Survivors(stock, self.full, uncertainty)
        self.bands = {PREFERRED: self.preferred.band(self.preferred.months)}
        for name, model in stock.models.items():
            self.bands[name] = band(model, last_month, uncertainty)
            if stock.upper_limit:
                self.bands[name]["lower"] = 0.0

    def alive(self, month: int, model: str = FULL) -> pd.Series:
        """The number alive in a month and its limits; none before the first release."""
        return self.bands[model].reindex([month], fill_value=0).squeeze()


def months(
    stocks: list[Stock], end: str | None, reported: Sequence[str] | None, usual: tuple = ()
) -> tuple[int, list[int]]:
    """The last month to project and the months to report: as given, or usual, or by the records."""
    first = min(stock.tags.first_release for stock in stocks)
    last_release = max(stock.tags.last_release for stock in stocks)
    last_record = max(stock.tags.last_record for stock in stocks)
    shown = set(map(month_number, reported or []))
    if shown and min(shown) < first:
        raise InputError(
            f"Parameter report_months has {month_label(min(shown))}, before the first release "
            f"({month_label(first)})."
        )
    ends = usual or (last_record, last_release + _MONTHS_AHEAD)
    last = month_number(end) if end else max(*ends, *shown)
    if not shown:
        shown = {month for month in usual or (last_release, last_record) if month <= last}
        if end or len(shown) < 2:
            shown.add(last)
    return last, sorted(shown)


def band(model: Sintag, last_month: int, spread: Uncertainty) -> pd.DataFrame:
    """A monthly model's number alive, with 95% limits from the rates and from normal chance."""
    account = model.project(last_month).account
    alive = account.alive.values
    mortality, retention, reporting, chance = normals(4, spread.draws, spread.seed)
    # Wide classes are enough to show how far a draw moves the total, and are much faster.
    width = max(model.class_width, np.std(model.releases.length) / 2)
    totals, variance = replace(model, class_width=width).vary(
        last_month,
        np.exp(spread.mortality * mortality),
        spread.retention * retention,
        spread.reporting * reporting,
    )
    moved = (totals - totals[:, :1] + np.sqrt(variance) * chance)[:, 1:]
    lower, upper = alive + np.quantile(moved, [0.025, 0.975], axis=1, method="hazen")
    return account[["alive"]].assign(
        lower=lower.clip(0, alive), upper=upper.clip(alive, account.released)
    )


def run(stocks: list[Stock], last_month: int, uncertainty: Uncertainty) -> list[Projected]:
    """Project every stock by each of its models."""
    present = pd.concat(stock.recaptures.fleet for stock in stocks).unique()
    for stock in stocks:
        fleets.match(stock.by_fleet, present, "fleet_reporting")
    return [Projected(stock, last_month, uncertainty) for stock in stocks]
