"""Whether a projection has the inputs that it needs, and whether they agree with the records."""

from collections.abc import Iterator

from tagging.methods.checks import Check, about, enough, none_of
from tagging.methods.sintag.assumptions import BUILT_IN, NOT_GIVEN
from tagging.methods.sintag.empirical import FEWEST_RECAPTURES
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_name
from tagging.methods.sintag.stock import Stock
from tagging.methods.sintag.survivors import MORTALITY, SOURCES

#: More releases than this share at or above the greatest length point to a wrong curve or unit.
_BEYOND_CURVE = 0.25
#: Shorter records than this say little of the fishing to come.
_FEWEST_MONTHS = 6
#: A count rests on the M assumed if that gives more than this share of its variance.
_MOST_FROM_MORTALITY = 0.5


def of_species(result: Projected, month: int, borrowed: bool, sd_stated: bool) -> list[Check]:
    """Every check of one species' count in the last month reported.

    ``borrowed``: built-in values are from another study. ``sd_stated``: M's uncertainty was given.
    """
    found = [*inputs(result.stock, borrowed), *agreement(result, month)]
    if not (sd_stated or result.stock.decline or result.stock.upper_limit):
        found.append(_assumed_mortality(result, month))
    return about(found, result.name, group=result.name, model=PREFERRED)


def inputs(stock: Stock, borrowed: bool) -> Iterator[Check]:
    """Checks of what was not given."""
    origins = stock.origins
    yield none_of(
        "Unreported captures",
        "Taken as 1, which is right only if no capture is missed",
        (rate for rate in ("retention", "reporting") if origins[rate] == NOT_GIVEN),
        "Set these rates; to 1, if the recaptures are raised already.",
        "prior-driven",
    )
    if borrowed:
        yield none_of(
            "Built-in values",
            "Indian Ocean values of 2005 to 2008 stand in for",
            (name for name in origins if origins[name] == BUILT_IN),
            "Set your own if they do not suit your study.",
            "prior-driven",
        )


def _assumed_mortality(result: Projected, month: int) -> Check:
    band = result.alive(month, PREFERRED)
    without = result.preferred.at(month, sources=set(SOURCES) - {MORTALITY})
    left = (without.upper - without.lower + 1) / (band.upper - band.lower + 1)
    share = max(1 - left**2, 0)
    return Check(
        "Assumed M",
        share <= _MOST_FROM_MORTALITY,
        f"M and its uncertainty are assumed, and give {share:.0%} of the count's variance.",
        "Set natural_mortality and mortality_sd from an estimate.",
        "prior-driven",
    )


def agreement(result: Projected, month: int) -> Iterator[Check]:
    """Checks of one species' count against its records. ``month`` is the last one reported."""
    stock = result.stock
    if stock.upper_limit:
        figure = (
            "None is given, and the recaptures do not determine it, so counts are upper limits."
        )
        advice = "Set natural_mortality (per year)."
        yield Check("Natural mortality", False, figure, advice, "not-identifiable")
    short = result.preferred.shortfall()
    yield Check(
        "Enough survivors",
        short is None,
        "The inputs leave enough fish for all later recaptures."
        if short is None
        else f"By {month_name(short)} the inputs leave too few fish for the recaptures.",
        "Natural mortality is too high, or retention or reporting too low, for these records.",
    )
    if stock.decline:
        returns = stock.tags.recaptures.number.sum()
        what = "recaptures estimate natural mortality"
        yield enough(returns, FEWEST_RECAPTURES, what, "Set natural_mortality.", "Recaptures")
    if month > stock.tags.last_record and not (stock.upper_limit or stock.fishing):
        span = stock.tags.end - stock.tags.releases.time.min()
        what = "months of records give the F that is carried on"
        advice = "Set study_end if recaptures were recorded for longer, or else fishing_mortality."
        yield enough(span, _FEWEST_MONTHS, what, advice, "Later fishing")
    if stock.sized:
        beyond = stock.beyond_curve()
        figure = f"{beyond:.0%} of the fish were released at or above the curve's greatest length."
        advice = "They do not grow. Check the curve, and that lengths are in cm."
        yield Check("Growth curve", beyond <= _BEYOND_CURVE, figure, advice)
