"""Whether a projection has the inputs that it needs, and whether they agree with the records."""

from collections.abc import Iterable, Mapping

from tagging.methods.checks import Check, enough
from tagging.methods.sintag import tables
from tagging.methods.sintag.assumptions import ALL, BUILT_IN, NOT_GIVEN
from tagging.methods.sintag.empirical import FEWEST_RECAPTURES
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_name
from tagging.methods.sintag.stock import Stock
from tagging.text import joined

#: More releases than this share at or above the greatest length point to a wrong curve or unit.
_BEYOND_CURVE = 0.25
#: Shorter records than this say little of the fishing to come.
_FEWEST_MONTHS = 6


def _named(species: Iterable[str]) -> str:
    return joined("these fish" if name == ALL else name for name in species)


def inputs(stocks: list[Stock], borrowed: bool) -> list[Check]:
    """Checks of what was not given. ``borrowed``: built-in values are from another study."""

    def of_origin(name: str, wanted: str, parameters: list[str], figure: str, advice: str) -> Check:
        found = [(s.name, p) for s in stocks for p in parameters if s.assumed[p][1] == wanted]
        species, which = (dict.fromkeys(each[place] for each in found) for place in (0, 1))
        text = figure.format(species=_named(species), which=joined(which))
        return Check(name, not found, text if found else "Nothing is lacking.", advice)

    rates = ["retention", "reporting"]
    checks = [
        of_origin(
            "Growth",
            NOT_GIVEN,
            ["growth"],
            "The records do not determine the growth of {species}, so sizes are not projected.",
            "Set growth.",
        ),
        of_origin(
            "Unreported captures",
            NOT_GIVEN,
            rates,
            "For {species}, 1 is used for {which}, which is right only if no capture is missed.",
            "Set these rates, unless the recaptures are raised already.",
        ),
        of_origin(
            "Built-in values",
            BUILT_IN,
            ["growth", "natural_mortality", *rates],
            "Indian Ocean values of 2005 to 2008 stand in for {which} of {species}.",
            "Set your own if they do not suit your study.",
        ),
    ]
    return checks if borrowed else checks[:-1]


def agreement(result: Projected, month: int) -> list[Check]:
    """Checks of one species' count against its records. ``month`` is the last one reported."""
    stock, count, name = result.stock, result.preferred, result.name
    of = "" if name == ALL else f", {name}"
    where = {"group": name, "model": PREFERRED}
    short = count.shortfall()
    checks = [
        Check(
            f"Natural mortality{of}",
            not count.upper_limit,
            "None is given, and the recaptures do not determine it, so counts are upper limits."
            if count.upper_limit
            else f"It is {'estimated from the recaptures' if count.decline else 'assumed'}.",
            "Set natural_mortality (per year).",
            "not-identifiable",
            where,
        ),
        Check(
            f"Enough survivors{of}",
            short is None,
            "The inputs leave enough fish for all later recaptures."
            if short is None
            else f"By {month_name(short)} the inputs leave too few fish for the recaptures.",
            "Natural mortality is too high, or retention or reporting too low, for these records.",
            "poor-fit",
            where,
        ),
    ]
    if count.decline is not None:
        returns = stock.tags.recaptures["number"].sum()
        what, advice = "recaptures estimate natural mortality", "Set natural_mortality if you can."
        checks.append(enough(returns, FEWEST_RECAPTURES, what, advice, f"Recaptures{of}", **where))
    if month > stock.tags.last_record and not (
        count.upper_limit or "fishing_mortality" in stock.assumed
    ):
        span = stock.tags.end - stock.tags.releases["time"].min()
        figure = f"The F that is carried on after the records rests on {span:.0f} months of them."
        advice = "Set study_end if recaptures were recorded for longer, or else fishing_mortality."
        checks.append(Check(f"Later fishing{of}", span >= _FEWEST_MONTHS, figure, advice))
    if stock.sized:
        beyond = tables.beyond_curve(stock)
        figure = f"{beyond:.0%} of the fish were released at or above the curve's greatest length."
        advice = "They do not grow. Check the curve, and that lengths are in cm."
        checks.append(Check(f"Growth curve{of}", beyond <= _BEYOND_CURVE, figure, advice))
    return checks


def fleets(stocks: list[Stock], estimated: Mapping[str, object]) -> list[Check]:
    """Whether a reporting result by fleet has a rate for every fleet that returned tags."""
    if not estimated:
        return []
    present = sorted({fleet for stock in stocks for fleet in stock.recaptures["fleet"].unique()})
    lacking = joined(name or "no fleet" for name in present if name.casefold() not in estimated)
    figure = f"The reporting result has rates for {joined(estimated)}."
    advice = f"Recaptures by {lacking} take the general rate; set fleet_reporting to change that."
    return [Check("Reporting by fleet", not lacking, figure, advice)]
