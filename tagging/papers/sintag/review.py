"""A projection of the Indian Ocean tags, set against the paper."""

import pandas as pd

from tagging.chapter.review import Conclusion, Review
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.sintag import plots
from tagging.methods.sintag.fit import Projected
from tagging.methods.sintag.records import month_name
from tagging.methods.sintag.stock import FULL
from tagging.methods.sintag.survivors import Survivors
from tagging.methods.sintag.tables import whole
from tagging.methods.tables import titled
from tagging.papers.indian_ocean import PURSE_SEINE
from tagging.papers.sintag import claims, gears, sensitivity
from tagging.papers.sintag.constants import DATES, END
from tagging.text import joined, species_name

#: Most of a species' survivors is only a weak "had grown"; this share makes it a firm one.
_NEARLY_ALL = 0.75


def grown(shares: pd.DataFrame, month: int) -> Conclusion:
    least = shares[month].min()
    small = joined(map(species_name, shares.index[shares[month] <= _NEARLY_ALL]))
    reached = (shares[month] > claims.MOST).mean() > 0.5
    return Conclusion(
        f"By {month_name(month)} the tagged tunas were big enough for longliners or baitboats",
        "All three species",
        joined(f"{share:.0%} of {species_name(name)}" for name, share in shares[month].items()),
        "holds" if least > _NEARLY_ALL else "weaker" if reached else "does-not-hold",
        f"Many {small} were still outside those sizes."
        if small
        else "Nearly all lie within the middle 90% of the gear's catch.",
    )


def few_returns(captures: pd.DataFrame) -> Conclusion:
    """Of the target gears, which come first among each species' captures."""
    relative = captures.relative.groupby("species", sort=False).head(1).droplevel("gear")
    tested = relative.dropna()
    few = tested < claims.FEW
    verdict = "holds" if few.all() else "weaker" if few.any() else "does-not-hold"
    why = "Ours allows for size; low reporting and fishing elsewhere look alike."
    if untested := joined(map(species_name, relative.index.drop(tested.index))):
        why += f" The {untested} records omit that fleet."
    return Conclusion(
        "Longliners and baitboats return few tags, and not because the fish are too small",
        "Longliners return 3% of the purse-seine rate",
        joined(f"{rate:.0%} for {species_name(name)}" for name, rate in tested.items())
        or "No returns on record",
        verdict if len(tested) else "cannot-tell",
        why,
    )


def _many_alive(counts: pd.DataFrame, results: list[Projected]) -> Conclusion:
    preferred = {
        each.name: Survivors(each.stock, each.stock.model.project(END), each.preferred.uncertainty)
        for each in results
    }
    bands = counts.apply(lambda row: preferred[row.species].at(row.when), axis=1)
    ratio = counts.number / bands.alive
    inside = counts.number.between(bands.lower, bands.upper)
    return Conclusion(
        "Thousands of tagged tunas of each species were still alive in 2008 and 2009",
        f"{counts.number.min():,.0f} to {counts.number.max():,.0f} in 2008 and 2009",
        f"{bands.alive.min():,.0f} to {bands.alive.max():,.0f}",
        "does-not-hold" if bands.upper.min() < 1000 else "holds" if inside.all() else "weaker",
        f"The printed counts are {ratio.min():.1f} to {ratio.max():.1f} times ours; "
        f"{inside.sum()} of {len(inside)} lie within our intervals.",
    )


def recaptures_removed(declines: pd.DataFrame) -> Conclusion:
    slow = declines.only_natural | declines.too_slow
    species = joined(map(species_name, declines.species[slow].unique()))
    return Conclusion(
        "The paper's counts of tagged survivors have the recaptured fish taken off",
        "Equation 4 removes them",
        f"{slow.sum()} of {len(slow)} printed declines leave no room for recaptures",
        "does-not-hold" if slow.any() else "holds",
        f"The printed {species} counts fall no faster than natural mortality."
        if slow.any()
        else "Every printed count falls faster than natural mortality.",
        needs_records=False,
    )


def _rates(captures: pd.DataFrame) -> pd.DataFrame:
    """Each gear's returns against the purse seiners', from the records and from Table 4."""
    ours = captures.relative.dropna().drop(PURSE_SEINE, level="gear")
    ours = ours.rename_axis(["group", "index"]).reset_index(name="estimate")
    printed = gears.relative_longline_reporting().reset_index(names="group")
    rows = [
        ours.assign(model=FULL, method="expected-captures"),
        printed.assign(model="table-4", method="published-tables", index="longline"),
    ]
    unit = "share of the purse-seine rate"
    return pd.concat(rows).assign(parameter="relative_reporting_rate", unit=unit)


def review(fit: Result) -> Review:
    """The conclusions, the ledger and the tables of the audit."""
    results, settings = fit.details.results, fit.details.settings
    stocks = [result.stock for result in results]
    shares = gears.shares_in_target_sizes(stocks)
    captures = gears.captures(stocks)
    counts = claims.survivors(stocks)
    declines = claims.declines(stocks)
    conclusions = [
        grown(shares, END),
        grown(shares, DATES[0]),
        few_returns(captures),
        _many_alive(counts, results),
        recaptures_removed(declines),
    ]
    table4 = gears.table4()
    seine = table4.per_million.xs(PURSE_SEINE, level="gear")
    table4["relative"] = 100 * table4.per_million.div(seine, level="species")
    exhibits: Exhibits = {
        "catch-sizes": Plot(
            lambda: plots.catch_sizes(stocks),
            "The sizes that each gear catches, and those of the tagged fish at release.",
        ),
        "captures": Table(
            titled(
                captures.round().assign(relative=100 * captures.relative),
                species="Species",
                gear="Gear",
                expected="Expected captures",
                returned="Recaptures",
                relative="Rate against purse seine (%)",
            ),
            "Captures to September 2009 that size alone predicts, and the recaptures on record. "
            "A dash marks a gear with none in the file.",
            1,
        ),
        "table-4": Table(
            titled(
                whole(table4, "per_million"),
                species="Species",
                gear="Gear",
                catch="Catch (fish)",
                recoveries="Recoveries",
                per_million="Tags per million",
                relative="Rate against purse seine (%)",
            ),
            "Fish over 1 m, from the paper's Table 4, with the last two columns worked out.",
            1,
            of_data=False,
        ),
        "longline-reporting": Table(
            whole(gears.with_longline_reporting(stocks)),
            "Survivors in September 2009, if longliners report as seldom as Table 4 implies.",
        ),
        "against-the-paper": Table(
            whole(
                titled(
                    counts,
                    species="Species",
                    month="Month",
                    value="Paper",
                    full="Recaptures removed",
                    natural_only="Natural mortality only",
                )
            ),
            "The paper's survivors beside those of its model on these records.",
        ),
        "declines": Table(
            titled(
                declines,
                species="Species",
                period="Period",
                printed="Paper's counts",
                natural="Lowest M",
                ours="Ours, recaptures removed",
            ),
            "The rate per year at which the survivors fall.",
        ),
        "grouping": Table(
            whole(
                sensitivity.cost_of_grouping(settings.options.seed),
                "Alive, by fish",
                "Alive, by group",
            ),
            "Simulated survivors in September 2009, from single fish and from release groups.",
            1,
            of_data=False,
        ),
        "readings": None,
    }
    if not fit.data.simulated:
        exhibits["readings"] = Table(
            whole(sensitivity.readings(stocks, settings)),
            "Survivors in September 2009 under other readings of the public files, and their "
            "share within the sizes of longliners or baitboats.",
        )
    ledger = claims.ledger(stocks, "simulated" if fit.data.simulated else "real-data")
    return Review(conclusions, list(ledger), exhibits, _rates(captures))
