"""The projections of all species over the months that a chapter reports."""

from dataclasses import dataclass, replace

import pandas as pd

from tagging.errors import InputError
from tagging.methods.sintag.records import month_label, month_number
from tagging.methods.sintag.stock import FULL, Stock, Uncertainty, band, check_fleets
from tagging.models.sintag import Projection, Sintag

#: With no end given, the projection goes on at least this long after the last release.
_MONTHS_AHEAD = 36
_DRAWS_FOR_ONE_RATE = 200


@dataclass(frozen=True)
class Result:
    """One species' projections and their 95% bands, by model."""

    stock: Stock
    projections: dict[str, Projection]
    bands: dict[str, pd.DataFrame]

    @property
    def name(self) -> str:
        """The species."""
        return self.stock.name

    @property
    def full(self) -> Projection:
        """The projection with the raised recaptures removed."""
        return self.projections[FULL]

    def alive(self, month: int, model: str = FULL) -> pd.Series:
        """The number alive in a month and its limits; none before the first release."""
        return self.bands[model].reindex([month], fill_value=0).iloc[0]


def months(
    stocks: list[Stock], end: str | None, reported: list[str] | None, usual: tuple[int, ...] = ()
) -> tuple[int, list[int]]:
    """The last month to project and the months to report: as given, or usual, or by the records."""
    first = min(int(stock.tags.releases["month"].min()) for stock in stocks)
    last_release = max(int(stock.tags.releases["month"].max()) for stock in stocks)
    last_record = max(stock.tags.last_record for stock in stocks)
    shown = [month_number(label) for label in reported or []]
    if shown and min(shown) < first:
        raise InputError(
            f"Parameter report_months has {month_label(min(shown))}, before the first release "
            f"({month_label(first)})."
        )
    ends = usual or (last_record, last_release + _MONTHS_AHEAD)
    last = month_number(end) if end else max(*ends, *shown)
    if not shown:
        shown = [month for month in usual or (last_release, last_record) if month <= last]
        if end or len(set(shown)) < 2:
            shown.append(last)
    return last, sorted(set(shown))


def _band(stock: Stock, model: Sintag, projection: Projection, spread: Uncertainty) -> pd.DataFrame:
    """With no natural mortality to go by, any number up to the projection is possible."""
    limits = band(model, projection, spread)
    return limits.assign(lower=0.0) if stock.upper_limit else limits


def run(stocks: list[Stock], last_month: int, uncertainty: Uncertainty) -> list[Result]:
    """Project every stock by each of its models."""
    check_fleets(stocks)
    results = []
    for stock in stocks:
        projections = stock.project(last_month)
        bands = {n: _band(stock, m, projections[n], uncertainty) for n, m in stock.models.items()}
        results.append(Result(stock, projections, bands))
    return results


def sources_of_uncertainty(result: Result, month: int, uncertainty: Uncertainty) -> pd.DataFrame:
    """The band in one month, from chance and from each rate's uncertainty in turn."""
    certain = replace(uncertainty, mortality=0, retention=0, reporting=0)
    certain = replace(certain, draws=min(certain.draws, _DRAWS_FOR_ONE_RATE))
    cases = {
        "Chance alone": certain,
        "Retention": replace(certain, retention=uncertainty.retention),
        "Reporting": replace(certain, reporting=uncertainty.reporting),
        "Natural mortality": replace(certain, mortality=uncertainty.mortality),
    }
    stock = result.stock
    bands = {name: _band(stock, stock.model, result.full, case) for name, case in cases.items()}
    bands["All"] = result.bands[FULL]
    return pd.DataFrame({n: b.reindex([month], fill_value=0).iloc[0] for n, b in bands.items()}).T


def estimates(results: list[Result], shown: list[int]) -> pd.DataFrame:
    """The rows of ``estimates.csv``."""
    tables = []
    for result in results:
        of_species = []
        count = "fish, at most" if result.stock.upper_limit else "fish"
        for model, limits in result.bands.items():
            rows = limits.rename(columns={"alive": "estimate"})
            of_species.append(rows.assign(model=model, parameter="alive", unit=count))
        series = {
            (name, "fish"): result.full.account[name]
            for name in ("released", "died", "removed", "excess")
        }
        for gear, lengths in result.stock.ranges.items() if result.stock.sized else ():
            shares = result.full.share_between(*lengths).reindex(shown).dropna()
            series[f"share_in_sizes:{gear}", "share"] = shares
        for (parameter, unit), values in series.items():
            rows = values.to_frame("estimate").assign(model=FULL, parameter=parameter, unit=unit)
            of_species.append(rows)
        table = pd.concat(of_species)
        # One row whose key does not change with the months, for comparing runs.
        last = result.alive(shown[-1]).rename({"alive": "estimate"}).to_frame().T
        last = last.assign(model=FULL, parameter="alive_at_last_report", index="", unit=count)
        table = pd.concat([table.assign(index=table.index.map(month_label)), last])
        tables.append(table.assign(group=result.name, method="projection"))
    return pd.concat(tables, ignore_index=True)
