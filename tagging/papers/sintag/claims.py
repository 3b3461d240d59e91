"""The paper's numbers and conclusions, each beside ours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Untestable
from tagging.methods.sintag.records import month_label, month_number
from tagging.methods.sintag.stock import FULL, NATURAL_ONLY, Stock
from tagging.papers.indian_ocean import BAITBOAT, PURSE_SEINE
from tagging.papers.sintag import gears
from tagging.papers.sintag.constants import BUILT_IN, DATES, END, RELEASED, TARGET, TEXT
from tagging.text import species_name, title

#: Moving every release by a month changes a count by about 7%, and ages at release add to that.
SURVIVOR_MARGIN = 0.10
#: The public files leave out a few fish that the assessments could not use.
RELEASE_MARGIN = 0.01
#: "Had grown into a gear's sizes" is read as: most survivors were within them.
MOST = 0.5
#: "Few returns" is read as: under a quarter of what purse seiners return per expected capture.
FEW = 0.25
_PRINTED = "published-tables"
_RAISED = Untestable(
    "The public recaptures are already raised, and for skipjack are purse seiners' only"
)
_RESTRICTED = Untestable("It needs the restricted fish-by-fish records and the catch at size used")


_WORDS = {"alive_more_than": "over ", "percent_other_fleets_less_than": "under "}
_TEXT = TEXT.assign(value=TEXT.quantity.map(_WORDS).fillna("") + TEXT.value)
_COUNTS = _TEXT[_TEXT.quantity.str.startswith("alive")].assign(
    when=lambda rows: rows.month.map(month_number)
)


def survivors(stocks: list[Stock]) -> pd.DataFrame:
    """Each printed count of these species' survivors, with ours by both models."""
    counts = _COUNTS
    for column, model in {"full": FULL, "natural_only": NATURAL_ONLY}.items():
        alive = {stock.name: stock.models[model].project(END).account.alive for stock in stocks}
        counts = counts.join(pd.concat(alive).rename(column), ["species", "when"], "inner")
    return counts


def declines(stocks: list[Stock]) -> pd.DataFrame:
    """The rate per year at which the printed counts fall, beside the lowest M and our rate."""
    first = _COUNTS.assign(full=survivors(stocks).full).query("quantity == 'alive'")
    last = first.groupby("species").shift(-1)
    per_year = 12 / (last.when - first.when)
    lowest = {name: min(BUILT_IN[name]["natural_mortality"]["rates"]) for name in TARGET}
    table = first[["species"]].assign(
        period=first.month + " to " + last.month,
        printed=per_year * np.log(first.number / last.number),
        natural=first.species.map(lowest),
        ours=per_year * np.log(first.full / last.full.replace(0, np.nan)),
    )
    # The counts are whole fish, so each may be half a fish out.
    rounding = per_year * (0.5 / first.number + 0.5 / last.number)
    gap = table.printed - table.natural
    table = table.assign(only_natural=abs(gap) <= rounding, too_slow=gap < -rounding)
    return table.dropna(subset="printed")


def _survivor_claims(stocks: list[Stock], basis: str) -> Iterator[Claim]:
    for row in survivors(stocks).itertuples():
        higher = Holds(row.full > row.number, "ours is higher")
        yield Claim(
            f"{row.species} alive in {row.month}",
            row.source,
            row.value,
            round(row.full),
            basis,
            Margin(SURVIVOR_MARGIN) if row.quantity == "alive" else higher,
            f"With natural mortality only: {row.natural_only:,.0f}",
        )
    for row in declines(stocks).itertuples():
        yield Claim(
            f"{row.species} survivors fall by recaptures as well as M, {row.period}",
            "Equation 4 and Results",
            f"faster than M = {row.natural:g} per year",
            round(row.printed, 4),
            _PRINTED,
            Holds(not (row.only_natural or row.too_slow), "the printed counts fall faster than M"),
        )


def _record_claims(stocks: list[Stock], basis: str) -> Iterator[Claim]:
    released = {stock.name: round(stock.tags.releases.number.sum()) for stock in stocks}
    if len(released) == len(TARGET):
        released["all"] = sum(released.values())
    for name in released:
        yield Claim(
            f"Fish released: {name}",
            "Introduction",
            RELEASED.value[name],
            released[name],
            basis,
            Margin(RELEASE_MARGIN),
            "The public files hold only fish that the assessments could use; the margin is ours",
        )

    caught = pd.concat(stock.tags.recaptures for stock in stocks).query(f"month <= {END}")
    seine = round(100 * np.average(caught.fleet == PURSE_SEINE, weights=caught.number), 1)
    percent = 100 * TEXT.number[TEXT.quantity == "recoveries"].item() / RELEASED.number["all"]
    raised = basis, _RAISED
    for quantity, name, *ours in (
        ("recoveries", "Recoveries by September 2009", round(caught.number.sum()), *raised),
        ("percent_purse_seine", "Returns from purse seiners (%)", seine, *raised),
        ("percent_other_fleets_less_than", "Returns from other fleets (%)", 100 - seine, *raised),
        ("percent_recovered", "Recovery rate (%)", percent, _PRINTED, Rounding()),
    ):
        for row in _TEXT[_TEXT.quantity == quantity].itertuples():
            yield Claim(name, row.source, row.value, *ours)
    year, quarter = divmod(caught.groupby(caught.month // 3).number.sum().idxmax(), 4)
    peak = f"{year} Q{quarter + 1}"
    yield Claim(
        "Returns peaked",
        "Figure 10",
        "towards the middle of 2007",
        peak,
        basis,
        Holds(peak in ("2007 Q2", "2007 Q3"), "the highest quarter is the second or third of 2007"),
        "Ours are by quarter, and raised for purse-seine reporting",
    )


def _table4_claims() -> Iterator[Claim]:
    for (species, gear), row in gears.TABLE4.iterrows():
        both = gears.table4().loc[species]
        # Other gears have no column. Where they returned tags, only the purse seiners' percentage
        # gives the total, and so cannot itself be checked.
        percents = 100 * both.recoveries / both.recoveries.sum()
        if round(both.percent_of_recoveries.sum(), 1) < 100:
            percents *= both.percent_of_recoveries[PURSE_SEINE] / percents.pop(PURSE_SEINE)
        for column, name, value in (
            ("catch", "Catch over 1 m", None),
            ("recoveries", "Recoveries over 1 m", None),
            ("tags_per_million", "Tags per million caught", both.per_million[gear]),
            ("percent_of_recoveries", "Percent of recoveries", percents.get(gear)),
        ):
            rule = Rounding() if value else _RESTRICTED
            yield Claim(f"{name}: {species}, {gear}", "Table 4", row[column], value, _PRINTED, rule)


def _conclusion_claims(stock: Stock, basis: str) -> Iterator[Claim]:
    affirmed = partial(Claim, published="yes", basis=basis)
    shares = gears.shares_in_target_sizes([stock]).squeeze()
    gear = TARGET[stock.name]
    for month, source in {DATES[0]: "Abstract", END: "Results"}.items():
        yield affirmed(
            f"{title(stock.name)} had reached {gear} sizes in {month_label(month)}",
            source,
            computed=f"{shares[month]:.1%} had",
            rule=Holds(
                shares[month] > MOST, f"over {MOST:.0%} of survivors are within the gear's sizes"
            ),
        )
    relative = gears.captures([stock]).relative[stock.name, gear]
    few = Holds(
        relative < FEW, f"returns per expected capture are under {FEW:.0%} of purse seiners'"
    )
    yield affirmed(
        f"Size does not explain the few {gear} returns of {species_name(stock.name)}",
        "Discussion",
        computed=f"{relative:.1%} of purse seiners' rate" if relative >= 0 else None,
        rule=few
        if relative >= 0
        else Untestable("The public file leaves this gear's recaptures out"),
    )
    if gear == BAITBOAT and stock.fishery and (trough := gears.trough(stock.fishery.target_sizes)):
        share = stock.model.project(END).share_between(trough, np.inf)[END]
        yield affirmed(
            "Skipjack survivors lie in the upper mode of the baitboat catch",
            "Results and Figure 9",
            computed=f"{share:.1%} did",
            rule=Holds(share > MOST, f"over {MOST:.0%} of survivors are above {trough:g} cm"),
            note="That length is the trough between the two modes",
        )


def ledger(stocks: list[Stock], basis: str) -> Iterator[Claim]:
    """Every claim."""
    for stock in stocks:
        yield from _conclusion_claims(stock, basis)
    yield from _survivor_claims(stocks, basis)
    yield from _record_claims(stocks, basis)
    yield from _table4_claims()
