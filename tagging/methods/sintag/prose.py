"""Sentences whose wording follows the computed results. They are Markdown."""

import numpy as np
import pandas as pd

from tagging.methods.sintag import gears, tables
from tagging.methods.sintag.assumptions import ALL, BUILT_IN, ESTIMATED, NOT_GIVEN
from tagging.methods.sintag.records import month_name
from tagging.methods.sintag.stock import Stock
from tagging.methods.sintag.study import Result
from tagging.papers.indian_ocean import STOCKS
from tagging.papers.sintag import claims
from tagging.papers.sintag.public import DATES, TARGET
from tagging.text import joined, plain


def _label(species: str) -> str:
    if species in STOCKS:
        return STOCKS[species].name
    return "these fish" if species == ALL else plain(species)


def borrowed_values(stocks: list[Stock]) -> list[str]:
    """Warnings on each assumption that the user did not give."""
    messages = {
        ("growth", ESTIMATED): "Growth of {} is a rough von Bertalanffy fit to the recaptured "
        "fish. Set `growth` if you have a curve.",
        ("growth", NOT_GIVEN): "No growth is given for {}, and the records do not determine it, "
        "so numbers are projected but sizes are not. Set `growth`.",
        ("natural_mortality", ESTIMATED): "Natural mortality of {} is a rough estimate from the "
        "decline of the recaptures, with constant rates; emigration and unreported captures count "
        "as deaths in it. Every number below leans on it. Set `natural_mortality`.",
        ("natural_mortality", NOT_GIVEN): "No natural mortality is given for {}, and the "
        "recaptures are too few or too even over time to determine it. None is applied, so **the "
        "numbers alive are upper limits**. Set `natural_mortality` (per year).",
    }
    warnings = [
        message.format(joined(names))
        for (parameter, origin), message in messages.items()
        if (names := [_label(s.name) for s in stocks if s.assumed[parameter][1] == origin])
    ]
    unraised: dict[str, list[str]] = {}
    for stock in stocks:
        rates = [f"`{p}`" for p in ("retention", "reporting") if stock.assumed[p][1] == NOT_GIVEN]
        if rates:
            unraised.setdefault(" or ".join(rates), []).append(_label(stock.name))
    warnings += [
        f"No {rates} is given for {joined(names)}, so 1 is used. Unless the recaptures are already "
        "raised, that leaves too many survivors."
        for rates, names in unraised.items()
    ]
    used = {
        (s.name, p) for s in stocks for p, (_, origin) in s.assumed.items() if origin == BUILT_IN
    }
    if used:
        species, parameters = (sorted(set(names)) for names in zip(*used, strict=True))
        warnings.append(
            f"Built-in values, from the Indian Ocean in 2005 to 2008, stand in for "
            f"{joined(f'`{name}`' for name in parameters)} of {joined(map(_label, species))}. Set "
            "your own if they do not suit your study."
        )
    return warnings


def cautions(results: list[Result], month: int) -> list[str]:
    """Warnings on signs that the records and the assumptions do not agree."""
    warnings = []
    for result in results:
        name, total = _label(result.name), result.full.account.iloc[-1]
        if total["excess"] > 1e-6:
            warnings.append(
                f"Raised recaptures of {name} exceed the fish left, by {total['excess']:,.1f} in "
                "all. The count stops at zero. Natural mortality is too high, or retention or "
                "reporting too low, for these records."
            )
        if result.stock.sized and (beyond := tables.beyond_curve(result.stock)) > 0.25:
            warnings.append(
                f"At release, {beyond:.0%} of {name} were already at or above the growth curve's "
                "greatest length, and do not grow. Check the curve, and that lengths are in cm."
            )
    late = [_label(r.name) for r in results if r.stock.tags.last_record + 6 < month]
    if late:
        warnings.append(
            f"The records of {joined(late)} end well before {month_name(month)}. After their end, "
            "only a projection with `fishing_mortality` includes fishing."
        )
    return warnings


def alive(results: list[Result], month: int) -> str:
    """The survivors of a month."""
    counts = []
    for result in results:
        band, name = result.alive(month), "" if result.name == ALL else f" {_label(result.name)}"
        counts.append(
            f"at most {band['alive']:,.0f}{name} (with no natural mortality)"
            if result.stock.upper_limit
            else f"{band['alive']:,.0f}{name} (95% band {tables.limits(band)})"
        )
    return f"Tagged fish projected to be alive in {month_name(month)}: {joined(counts)}."


def sizes(results: list[Result], month: int) -> str:
    """The middle 90% of the survivors' lengths."""
    spans = []
    for result in results:
        lengths, numbers = result.full.sizes(month)
        if numbers.sum() > 0:
            low, high = np.quantile(lengths, [0.05, 0.95], weights=numbers, method="inverted_cdf")
            spans.append(f"{low:.1f} to {high:.1f} cm ({_label(result.name)})")
    if not spans:
        return f"No survivors are left to measure in {month_name(month)}."
    return f"Nine in ten survivors of {month_name(month)} measure {joined(spans)}."


def class_width(table: pd.DataFrame) -> str:
    """How much the class width matters."""
    by_species = table.groupby("Species")
    change = (1 - by_species["Alive"].min() / by_species["Alive"].max()).fillna(0).max()
    verdict = "hardly matters" if change < 0.01 else "matters here, so prefer narrow classes"
    text = f"The class width {verdict}: over the widths below, the number alive moves by at most"
    text += f" {change:.2%}"
    shift = by_species["Mean length (cm)"].agg(lambda cm: cm.max() - cm.min()).max()
    return f"{text}." if np.isnan(shift) else f"{text} and the mean length by {shift:.2f} cm."


def conclusion(stocks: list[Stock], real: bool) -> str:
    """Whether the fish had grown into the sizes of the gears that returned few tags."""
    shares, captures = gears.shares_in_target_sizes(stocks), gears.captures(stocks)
    last = shares[DATES[-1]]
    relative = pd.Series({s: captures["relative"][s, TARGET[s]] for s in last.index}).dropna()
    grown = last > claims.MOST
    # Expected captures are the sharper test, so they decide wherever there are returns to compare.
    unexplained = (relative < claims.FEW).all() and grown.drop(relative.index).all()
    verdict = "holds" if unexplained and grown.all() else "does not hold throughout"
    opening = f"The paper's conclusion {verdict}:" if real else "For these simulated fish,"
    fleets = joined(dict.fromkeys(TARGET[species] for species in last.index))
    within = joined(f"{share:.0%} of {_label(s)} ({TARGET[s]})" for s, share in last.items())
    text = (
        f"{opening} size {'does not explain' if unexplained else 'may explain some of'} the few "
        f"tags returned by {fleets} fleets. By September 2009, {within} were of the sizes that "
        "those fleets catch."
    )
    if len(relative):
        rates = joined(f"{rate:.0%} ({_label(s)})" for s, rate in relative.items())
        text += f" Allowing for size, their returns are {rates} of what purse-seine returns imply."
    if untested := [_label(species) for species in last.index if species not in relative]:
        text += f" For {joined(untested)}, only the sizes can be checked."
    return text


def early_sizes(stocks: list[Stock]) -> str:
    """How many had reached the gears' sizes when the question was first asked."""
    shares = gears.shares_in_target_sizes(stocks)[DATES[0]]
    text = "At the first meeting, in June 2008, the shares within those sizes were "
    text += joined(f"{share:.0%} ({_label(name)})" for name, share in shares.items())
    if small := [_label(name) for name, share in shares.items() if share < 0.75]:
        return f"{text}, so for {joined(small)} size was still part of the explanation then."
    return f"{text}."


def survivor_counts(counts: pd.DataFrame) -> str:
    """Where the printed counts lie between our two projections."""
    exact = counts[counts["quantity"] == "alive"]
    ratio = exact["number"] / exact["full"]
    between = (exact["number"].between(exact["full"], exact["natural_only"])).sum()
    close = ((1 / ratio - 1).abs() <= claims.SURVIVOR_MARGIN).sum()
    return (
        f"The paper's {len(exact)} counts of tagged fish alive are {ratio.min():.2f} to "
        f"{ratio.max():.2f} times ours from the public records, and {close} agree within "
        f"{claims.SURVIVOR_MARGIN:.0%}. In {between} cases the paper's count lies between ours and "
        "what would be left with no fishing at all."
    )


def declines(table: pd.DataFrame) -> str:
    """What the rates at which the printed counts fall say about the recaptures."""
    sentences = []
    for species, rows in table.groupby("species", sort=False):
        natural = rows["natural"].iloc[0]
        if rows["only_natural"].all():
            sentences.append(
                f"The paper's counts of {_label(str(species))} fall at exactly their natural "
                f"mortality of {natural:g} per year, to the last fish, which leaves no room for "
                "any recapture after June 2008."
            )
        elif rows["too_slow"].any():
            sentences.append(
                f"The paper's counts of {_label(str(species))} fall at {rows['printed'].min():.2f} "
                f"per year from June to October 2008, more slowly than their natural mortality of "
                f"{natural:g} alone requires."
            )
    return " ".join(sentences) or "All printed counts fall faster than natural mortality alone."
