"""The names that only the released SINTAG notebook uses."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from tagging.chapter.review import Conclusion
from tagging.methods.checks import Check
from tagging.methods.sintag import answer, checks, plots, tables
from tagging.methods.sintag.assumptions import Settings as _Settings
from tagging.methods.sintag.data import Intake
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.stock import FULL, Stock
from tagging.papers.sintag import gears, public, review, standin
from tagging.papers.sintag.constants import BUILT_IN, DATES
from tagging.text import plain

take_in = Intake
_SETTINGS = """species growth natural_mortality retention reporting fleet_reporting tagging_survival
    fishing_mortality gear_sizes class_width recapture_lengths first_month"""


def Settings(*values: Any, **named: Any) -> _Settings:
    given = dict(zip(_SETTINGS.split(), values, strict=False))
    return _Settings(Options(**given, **named), BUILT_IN)


def stock(species: str, settings: _Settings, seed: int | None = None) -> Stock:
    found = public.records(species) if seed is None else standin.records(species, seed)
    return Stock(species, settings, *found)


def estimates(results: list[Projected], months: list[int]) -> list[Any]:
    return [row for row in tables.estimates(results, months) if row.model != PREFERRED]


def uncertainty(results: list[Projected], month: int, spread: object) -> pd.DataFrame:
    return tables.uncertainty(results, month)


def alive(results: list[Projected], month: int | None = None) -> Any:
    """Both the figure and, with a month, the sentence."""
    if month is None:
        return plots.alive(results, results[0].full.account.index[-1], FULL)
    return plain(answer.alive(results, month, FULL)) + "."


def sizes(results: list[Projected], month: int) -> str:
    return plain(answer.sizes(results, month) or "No survivors are left to measure.")


def _failed(made: Iterable[Check]) -> list[str]:
    return [plain(f"{check.name}: {check.detail}") for check in made if not check.passed]


def borrowed_values(stocks: list[Stock]) -> list[str]:
    return _failed(check for each in stocks for check in checks.inputs(each, borrowed=True))


def cautions(results: list[Projected], month: int) -> list[str]:
    return _failed(check for result in results for check in checks.agreement(result, month))


def class_width(table: pd.DataFrame) -> str:
    alive = table.groupby("Species").Alive
    change = (1 - alive.min() / alive.max()).fillna(0).max()
    return f"Over the widths below, the number alive moves by at most {change:.2%}."


def _worded(found: Conclusion) -> str:
    return f"{found.conclusion}? {found.ours}. {found.why}"


def conclusion(stocks: list[Stock], real: bool) -> str:
    return _worded(review.few_returns(gears.captures(stocks)))


def early_sizes(stocks: list[Stock]) -> str:
    return _worded(review.grown(gears.shares_in_target_sizes(stocks), DATES[0]))


def survivor_counts(counts: pd.DataFrame) -> str:
    ratio = (counts.number / counts.full)[counts.quantity == "alive"]
    return f"The paper's counts are {ratio.min():.2f} to {ratio.max():.2f} times ours."


def declines(table: pd.DataFrame) -> str:
    return review.recaptures_removed(table).why
