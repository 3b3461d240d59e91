"""The paper's numbers and conclusions, each beside ours."""

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Untestable
from tagging.methods.sintag.records import month_label, month_number
from tagging.methods.sintag.stock import FULL, NATURAL_ONLY, Stock
from tagging.papers import published
from tagging.papers.indian_ocean import BAITBOAT, PURSE_SEINE, STOCKS
from tagging.papers.sintag import gears
from tagging.papers.sintag.constants import BUILT_IN, DATES, TARGET

#: Moving every release by a month changes a count by about 7%, and ages at release add to that.
SURVIVOR_MARGIN = 0.10
#: The public files leave out a few fish that the assessments could not use.
RELEASE_MARGIN = 0.01
#: "Had grown into a gear's sizes" is read as: most survivors were within them.
MOST = 0.5
#: "Few returns" is read as: under a quarter of what purse seiners return per expected capture.
FEW = 0.25
_PRINTED = "published-tables"
_RAISED = "The public recaptures are already raised, and for skipjack are purse seiners' only"


def _text(*quantities: str) -> pd.DataFrame:
    text = published("sintag", "text")
    text["number"] = text["value"].str.replace(",", "").astype(float)
    return text[text["quantity"].isin(quantities)]


def survivors(stocks: list[Stock]) -> pd.DataFrame:
    """Each printed count of survivors, with ours by both models."""
    alive = {
        (stock.name, model): projection.account["alive"]
        for stock in stocks
        for model, projection in stock.project(DATES[-1]).items()
    }
    counts = _text("alive", "alive_more_than")
    counts = counts[counts["species"].isin([stock.name for stock in stocks])]
    places = list(zip(counts["species"], counts["month"].map(month_number), strict=True))
    return counts.assign(
        full=[alive[species, FULL][month] for species, month in places],
        natural_only=[alive[species, NATURAL_ONLY][month] for species, month in places],
    )


def declines(stocks: list[Stock]) -> pd.DataFrame:
    """The rate per year at which the printed counts fall, beside the lowest M and our rate."""
    ours = {stock.name: stock.model.project(DATES[-1]).account["alive"] for stock in stocks}
    rows = []
    for species, counts in _text("alive").groupby("species", sort=False):
        months, numbers = counts["month"].map(month_number).to_numpy(), counts["number"].to_numpy()
        natural = min(BUILT_IN[str(species)]["natural_mortality"]["rates"])
        for at in range(len(months) - 1):
            first, last = months[at : at + 2]
            alive = ours[species][[first, last]].to_numpy() if species in ours else [np.nan] * 2
            per_year = 12 / (last - first)
            rows.append(
                {
                    "species": species,
                    "period": f"{month_label(first)} to {month_label(last)}",
                    "printed": per_year * np.log(numbers[at] / numbers[at + 1]),
                    "natural": natural,
                    # The counts are whole fish, so each may be half a fish out.
                    "rounding": per_year * (0.5 / numbers[at : at + 2]).sum(),
                    "ours": per_year * np.log(alive[0] / alive[1]) if alive[1] else np.nan,
                }
            )
    table = pd.DataFrame(rows)
    return table.assign(
        only_natural=(table["printed"] - table["natural"]).abs() <= table["rounding"],
        too_slow=table["printed"] < table["natural"] - table["rounding"],
    )


def _survivor_claims(stocks: list[Stock], basis: str) -> list[Claim]:
    claims = []
    for row in survivors(stocks).itertuples():
        exact = row.quantity == "alive"
        claims.append(
            Claim(
                f"{row.species} alive in {row.month}",
                row.source,
                row.value if exact else f"over {row.value}",
                round(row.full),
                basis,
                Margin(SURVIVOR_MARGIN)
                if exact
                else Holds(row.full > row.number, "ours is higher"),
                f"With natural mortality only: {row.natural_only:,.0f}",
            )
        )
    for row in declines([]).itertuples():
        claims.append(
            Claim(
                f"{row.species} survivors fall by recaptures as well as M, {row.period}",
                "Equation 4 and Results",
                f"faster than M = {row.natural:g} per year",
                round(row.printed, 4),
                _PRINTED,
                Holds(
                    not (row.only_natural or row.too_slow), "the printed counts fall faster than M"
                ),
            )
        )
    return claims


def _record_claims(stocks: list[Stock], basis: str) -> list[Claim]:
    released = {stock.name: stock.tags.releases["number"].sum() for stock in stocks}
    if len(released) == len(TARGET):
        released["all"] = sum(released.values())
    printed = _text("released").set_index("species")
    note = "The public files hold only fish that the assessments could use; the margin is ours"
    claims = [
        Claim(
            f"Fish released: {name}",
            "Introduction",
            printed["value"][name],
            round(n),
            basis,
            Margin(RELEASE_MARGIN),
            note,
        )
        for name, n in released.items()
    ]
    caught = pd.concat([stock.tags.recaptures.assign(species=stock.name) for stock in stocks])
    caught = caught[caught["month"] <= DATES[-1]]
    total = _text("recoveries").iloc[0]
    claims.append(
        Claim(
            "Recoveries by September 2009",
            total.source,
            total.value,
            round(caught["number"].sum()),
            basis,
            Untestable(_RAISED),
        )
    )
    percent = 100 * total.number / printed["number"]["all"]
    claims += [
        Claim("Recovery rate (%)", row.source, row.value, percent, _PRINTED, Rounding())
        for row in _text("percent_recovered").itertuples()
    ]
    seine = 100 * np.average(caught["fleet"] == PURSE_SEINE, weights=caught["number"])
    share, rest = _text("percent_purse_seine", "percent_other_fleets_less_than").itertuples()
    claims += [
        Claim(
            "Returns from purse seiners (%)",
            share.source,
            share.value,
            round(seine, 1),
            basis,
            Untestable(_RAISED),
        ),
        Claim(
            "Returns from other fleets (%)",
            rest.source,
            f"under {rest.value}",
            round(100 - seine, 1),
            basis,
            Untestable(_RAISED),
        ),
    ]
    year, quarter = divmod(int(caught.groupby(caught["month"] // 3)["number"].sum().idxmax()), 4)
    peak = Holds(
        year == 2007 and quarter in (1, 2), "the highest quarter is the second or third of 2007"
    )
    claims.append(
        Claim(
            "Returns peaked",
            "Figure 10",
            "towards the middle of 2007",
            f"{year} Q{quarter + 1}",
            basis,
            peak,
            "Ours are by quarter, and raised for purse-seine reporting",
        )
    )
    return claims


def _table4_claims() -> list[Claim]:
    printed = published("sintag", "table4").set_index(["species", "gear"])
    table, claims = gears.table4(), []
    unknown = Untestable("It needs the restricted fish-by-fish records and the catch at size used")
    for (species, gear), row in printed.iterrows():
        name, ours = f"{species}, {gear}", table.loc[species, gear]
        claims += [
            Claim(f"Catch over 1 m: {name}", "Table 4", row["catch"], None, _PRINTED, unknown),
            Claim(
                f"Recoveries over 1 m: {name}",
                "Table 4",
                row["recoveries"],
                None,
                _PRINTED,
                unknown,
            ),
            Claim(
                f"Tags per million caught: {name}",
                "Table 4",
                row["tags_per_million"],
                ours["per_million"],
                _PRINTED,
                Rounding(),
            ),
        ]
        # Other gears have no column. Where they returned tags, only the purse seiners' percentage
        # gives the total, and so cannot itself be checked.
        both, seine = table.loc[species], table.loc[species, PURSE_SEINE]
        complete = round(both["percent_of_recoveries"].sum(), 1) == 100
        total = 100 * seine["recoveries"] / seine["percent_of_recoveries"]
        percent = 100 * ours["recoveries"] / (both["recoveries"].sum() if complete else total)
        testable = complete or gear != PURSE_SEINE
        claims.append(
            Claim(
                f"Percent of recoveries: {name}",
                "Table 4",
                row["percent_of_recoveries"],
                percent if testable else None,
                _PRINTED,
                Rounding() if testable else Untestable("The total of all gears is not printed"),
                "The total follows from the purse seiners' percentage"
                * (testable and not complete),
            )
        )
    return claims


def _conclusion_claims(stocks: list[Stock], basis: str) -> list[Claim]:
    shares, captures, claims = gears.shares_in_target_sizes(stocks), gears.captures(stocks), []
    for species, by_month in shares.iterrows():
        gear, name = TARGET[str(species)], STOCKS[str(species)].name.capitalize()
        for month, source in ((DATES[0], "Abstract"), (DATES[-1], "Results")):
            within = Holds(
                by_month[month] > MOST, f"over {MOST:.0%} of survivors are within the gear's sizes"
            )
            claims.append(
                Claim(
                    f"{name} had reached {gear} sizes in {month_label(month)}",
                    source,
                    "yes",
                    f"{by_month[month]:.1%} had",
                    basis,
                    within,
                )
            )
        relative = captures["relative"][species, gear]
        few = Holds(
            relative < FEW, f"returns per expected capture are under {FEW:.0%} of purse seiners'"
        )
        claims.append(
            Claim(
                f"Size does not explain the few {gear} returns of {name.lower()}",
                "Discussion",
                "yes",
                None if np.isnan(relative) else f"{relative:.1%} of purse seiners' rate",
                basis,
                Untestable("The public file leaves this gear's recaptures out")
                if np.isnan(relative)
                else few,
            )
        )
    for stock in stocks:
        if TARGET[stock.name] == BAITBOAT and (mode := gears.upper_mode(stock)):
            trough, share = mode
            claims.append(
                Claim(
                    "Skipjack survivors lie in the upper mode of the baitboat catch",
                    "Results and Figure 9",
                    "yes",
                    f"{share:.1%} did",
                    basis,
                    Holds(share > MOST, f"over {MOST:.0%} of survivors are above {trough:g} cm"),
                    "That length is the trough between the two modes",
                )
            )
    return claims


def ledger(stocks: list[Stock], basis: str) -> list[Claim]:
    """Every claim."""
    return [
        *_conclusion_claims(stocks, basis),
        *_survivor_claims(stocks, basis),
        *_record_claims(stocks, basis),
        *_table4_claims(),
    ]
