"""A projection of survivors, from a data set to its result."""

from functools import partial
from types import SimpleNamespace

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods import by_species
from tagging.methods.checks import remark
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.sintag import answer, checks, fit, tables
from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.data import Intake, Programme
from tagging.methods.sintag.options import ASSUMED_MORTALITY_SD
from tagging.methods.sintag.records import month_label, month_name
from tagging.methods.sintag.stock import reported, reporting_sd
from tagging.methods.sintag.survivors import Uncertainty
from tagging.models.sintag import Sintag

_QUICK_DRAWS = 100
_plot = partial(Plot.of, "sintag")


def project(data: Dataset, settings: Settings) -> Result:
    """Project the tagged fish of every chosen species."""
    options, intake = settings.options, Intake(data, settings)
    built_in = isinstance(data.source, Programme)
    usual = data.source.months if built_in else ()
    last, months = fit.months(intake.stocks, options.end_month, options.report_months, usual)
    caught = pd.concat(stock.recaptures for stock in intake.stocks)
    uncertainty = Uncertainty(
        options.mortality_sd,
        options.retention_sd,
        reporting_sd(options, caught),
        _QUICK_DRAWS if options.quick else options.draws,
        options.seed,
        options.fishing_sd,
    )
    results = fit.run(intake.stocks, last, uncertainty)
    checked = [remark("Records", text) for text in intake.warnings]
    checked += reported(options, caught).checks
    for result in results:
        checked += checks.of_species(
            result, months[-1], not built_in, options.mortality_sd != ASSUMED_MORTALITY_SD
        )
    return Result(
        "Tagged fish still at liberty",
        answer.sentences(results, months[-1]),
        tables.estimates(results, months),
        checked,
        lambda _: _exhibits(results, last, months),
        methods=answer.methods(results),
        names=dict.fromkeys(("alive", "alive_at_last_report"), "Tagged fish alive"),
        index_name="Month",
        summary={
            "parameter": "alive",
            "index": [*map(month_label, months[-1:] if len(results) > 2 else months)],
        },
        set_aside=intake.set_aside,
        details=SimpleNamespace(results=results, settings=settings),
    )


def monthly_model(result: Result, species: str | None = None) -> Sintag:
    """The inputs of one species' monthly projection, from a result of ``project_survivors``.

    It is of the first species, unless another is named. Months are counted from the year 0. It has:

    - ``cohorts``: the ``month``, mean ``length`` and ``number`` of each cohort at release;
    - ``recaptures``: ``month``, ``number``, ``retention``, ``reporting``, the measured ``length``
      if that is to be used, and ``release``, which ``cohort_of_release`` turns into a cohort;
    - ``growth.age(length)`` and ``growth.length(age)``;
    - ``natural_mortality.over(age, years)``: M summed over some years from an age;
    - ``tagging_survival`` and ``length_class(length)``.
    """
    models = {each.name: each.stock.model for each in result.details.results}
    return models[by_species.choose(models, species)[0]]


def _exhibits(results: list[fit.Projected], last: int, months: list[int]) -> Exhibits:
    stocks, month = [result.stock for result in results], months[-1]
    sized = [result for result in results if result.stock.sized]
    account, when = tables.account(results), month_name(month)
    exhibits: Exhibits = {
        "alive": _plot("alive", "Tagged fish alive, with or without their tag.", results, month),
        "records": Table(tables.records(stocks), "The records. Lengths are at release.", 1),
        "recaptures": _plot(
            "recaptures",
            "Recaptures, as they stand in the data. A season's are spread over its months.",
            stocks,
            last,
        ),
        "assumptions": Table(
            tables.assumptions(stocks), "The inputs. Ages are those of the growth curve."
        ),
        "survivors": Table(
            tables.survivors(results, months),
            "The preferred count and those of the monthly models, with 95% intervals.",
        ),
        "uncertainty": Table(
            lambda: tables.uncertainty(results, month),
            f"The preferred count for {when}, with 95% intervals from chance together with each "
            "uncertain input.",
        ),
        "account": Table(
            tables.whole(account[account.Month == month_label(month)]),
            "Running totals of the monthly model. Borrowed fish were removed from a nearby length "
            "because their own had run out; the excess are captures for which no fish was left.",
        ),
        "account-by-month": Table(account, "The monthly model's running totals."),
        "class-width": Table(
            lambda: tables.whole(tables.class_widths(stocks, month), "Alive"),
            f"The monthly model's survivors in {when}, at other class widths.",
            2,
        ),
        **dict.fromkeys(("growth", "survivor-sizes", "survivors-by-length", "shares")),
    }
    if sized:
        exhibits |= {
            "growth": _plot("growth", "The growth curves.", [each.stock for each in sized]),
            "survivor-sizes": _plot("survivor_sizes", "The survivors' lengths.", sized, months),
            "survivors-by-length": Table(
                tables.lengths(sized, months), "The monthly model's survivors by length."
            ),
            "shares": "Set gear_sizes to see what share of the survivors each gear can catch.",
        }
    if len(shares := tables.shares(results, months)):
        exhibits["shares"] = Table(shares, "The share of survivors within each gear's sizes.", 1)
    return exhibits
