"""A projection of survivors, from a data set to its result."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from tagging.io.dataset import Dataset
from tagging.methods.checks import Check
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.methods.sintag import answer, checks, fit, tables
from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.data import Programme, take_in
from tagging.methods.sintag.records import month_label, month_name
from tagging.methods.sintag.stock import reporting_sd
from tagging.methods.sintag.survivors import Uncertainty


class Details(NamedTuple):
    """The inner objects of a result."""

    results: list[fit.Projected]
    settings: Settings


def project(data: Dataset, settings: Settings) -> Result:
    """Project the tagged fish of every chosen species."""
    options, intake = settings.options, take_in(data, settings)
    known = data.source if isinstance(data.source, Programme) else None
    last, months = fit.months(
        intake.stocks, options.end_month, options.report_months, known.months if known else ()
    )
    spreads = options.mortality_sd, options.retention_sd, reporting_sd(intake.stocks, settings)
    draws = 100 if options.quick else options.draws
    results = fit.run(
        intake.stocks, last, Uncertainty(*spreads, draws, options.seed, options.fishing_sd)
    )
    return Result(
        "Tagged fish still at liberty",
        answer.sentences(results, months[-1], known.names if known else {}),
        tables.estimates(results, months),
        [
            *(Check("Records", False, text, "") for text in intake.warnings),
            *checks.inputs(intake.stocks, borrowed=not known),
            *checks.fleets(intake.stocks, settings.estimated_fleets),
            *(check for result in results for check in checks.agreement(result, months[-1])),
        ],
        _exhibits(results, last, months),
        names=dict.fromkeys(("alive", "alive_at_last_report"), "Tagged fish alive"),
        index_name="Month",
        summary={
            "parameter": "alive",
            "index": [*map(month_label, months[-1:] if len(results) > 2 else months)],
        },
        set_aside=intake.set_aside,
        details=Details(results, settings),
    )


def _drawn(name: str, *arguments: Any) -> Callable[[], Any]:
    return lambda: getattr(import_module("tagging.methods.sintag.plots"), name)(*arguments)


def _exhibits(results: list[fit.Projected], last: int, months: list[int]) -> dict[str, Exhibit]:
    stocks, month = [result.stock for result in results], months[-1]
    sized = [result for result in results if result.stock.sized]
    fished = [result for result in sized if result.stock.ranges]
    account, when = tables.account(results), month_name(month)
    exhibits: dict[str, Exhibit] = {
        "alive": Plot(
            _drawn("alive", results, month), "Tagged fish alive, with or without their tag."
        ),
        "records": Table(lambda: tables.records(stocks), "The records. Lengths are at release.", 1),
        "recaptures": Plot(
            _drawn("recaptures", stocks, last),
            "Recaptures, as they stand in the data. A season's are spread over its months.",
        ),
        "assumptions": Table(
            lambda: tables.assumptions(stocks, results),
            "The inputs. Ages are those of the growth curve.",
        ),
        "survivors": Table(
            lambda: tables.survivors(results, months),
            "The preferred count, and those of the monthly models.",
        ),
        "uncertainty": Table(
            lambda: tables.uncertainty(results, month),
            f"95% intervals for {when}, from chance together with each uncertain input.",
        ),
        "account": Table(
            tables.whole(account[account["Month"] == month_label(month)]),
            "Running totals of the monthly model. Borrowed fish were removed from a nearby length "
            "because their own had run out; the excess are captures for which no fish was left.",
        ),
        "account-by-month": Table(account, "The monthly model's running totals."),
        "class-width": Table(
            lambda: tables.whole(tables.class_widths(stocks, month), "Alive").dropna(
                axis=1, how="all"
            ),
            f"The monthly model's survivors in {when}, at other class widths.",
            2,
        ),
        **dict.fromkeys(("growth", "survivor-sizes", "survivors-by-length", "shares")),
    }
    if sized:
        exhibits |= {
            "growth": Plot(_drawn("growth", [r.stock for r in sized]), "The growth curves."),
            "survivor-sizes": Plot(
                _drawn("survivor_sizes", sized, months), "The survivors' lengths."
            ),
            "survivors-by-length": Table(
                lambda: tables.lengths(sized, months), "The monthly model's survivors by length."
            ),
            "shares": "Set gear_sizes to see what share of the survivors each gear can catch.",
        }
    if fished:
        caption = "The share of survivors within each gear's sizes."
        exhibits["shares"] = Table(lambda: tables.shares(fished, months), caption, 1)
    return exhibits
