"""What the paper reports, beside what the data and its own printed tables give."""

from collections.abc import Mapping

import numpy as np

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Test, Untestable
from tagging.chapter.review import Conclusion, Review
from tagging.methods.brownie_petersen import summaries, trends
from tagging.methods.brownie_petersen.fit import Fitted
from tagging.methods.brownie_petersen.posterior import Posterior
from tagging.methods.result import Exhibit, Result
from tagging.papers import indian_ocean, published
from tagging.papers.brownie_petersen import public
from tagging.text import interval, joined

_NAME = "brownie-petersen"
_LIKELY, _LEANING = 0.95, 0.75


def _claim(
    key: str,
    computed: float | str | None,
    basis: str,
    rule: Test | Untestable,
    *,
    note: str = "",
    species: str = "",
) -> Claim:
    row = published(_NAME, "text").set_index("key").loc[key]
    name = f"{species}: {row['claim']}" if species else row["claim"]
    return Claim(name, row["source"], row["value"], computed, basis, rule, note)


def _decline(species: str, fit: Posterior | None, basis: str) -> Claim:
    if fit is None or not fit.convergence.converged:
        why = "This run has no converged fit whose prior leaves the order of the ages open"
        return _claim("decline", None, basis, Untestable(why), species=species)
    chances = summaries.decline(fit)
    rule = Holds(
        chances["trend"] >= _LIKELY,
        f"under a prior with no ordering, a downward trend has a probability of at least {_LIKELY}",
    )
    note = (
        'Ours is the probability of a downward trend, which is how we read "mostly decreasing". '
        f"Read as a fall at most steps from age to age, it has probability {chances['most']:.2f}"
    )
    return _claim("decline", chances["trend"], basis, rule, note=note, species=species)


def from_fits(species: list[str], unordered: Mapping[str, Posterior], basis: str) -> list[Claim]:
    """The paper's result, for each species."""
    figure = Untestable("The paper gives its curves as figures only, from which we read no values")
    return [
        *(_decline(name, unordered.get(name), basis) for name in species),
        _claim("curve", None, basis, figure),
        _claim("run_time", None, basis, Untestable("The authors' code and machine are not public")),
    ]


def from_tables() -> list[Claim]:
    """The numbers in the text that its tables can check."""
    basis = "published-tables"
    matrix = published(_NAME, "input-table1").query("stage == 'recapture'").iloc[:, 2:]
    percent = matrix.to_numpy(float)
    mistaken = percent[~np.eye(3, dtype=bool)].reshape(3, 2)
    larger = float(100 * (mistaken.max(axis=1) / mistaken.sum(axis=1)).mean())
    seine = published(_NAME, "input-table4").set_index("fleet").astype(float).loc["EPS-FS"]
    claims = [
        _claim(
            "recapture_error", 100 - np.diag(percent).mean(), basis, Rounding(), note="From Table 1"
        ),
        _claim(
            "recapture_symmetry",
            larger,
            basis,
            Margin(absolute=10),
            note="The likelier species' mean share in Table 1; the text's figure is approximate",
        ),
        _claim(
            "seine_reporting",
            seine["rate_percent"],
            basis,
            Margin(absolute=2 * seine["sd_percent"]),
            note="Table 4's rate, from another study; the margin is twice its SD",
        ),
    ]
    for flag, shares in published(_NAME, "input-table3").set_index("flag").astype(float).iterrows():
        text = float(published(_NAME, "text").set_index("key").loc[f"share_{flag}", "value"])
        inside = shares.min() <= text <= shares.max()
        rule = Holds(inside, "the overall share lies within Table 3's shares by species")
        claims.append(_claim(f"share_{flag}", f"{shares.min():g} to {shares.max():g}", basis, rule))
    return claims


def _falls(species: str, fitted: Fitted) -> Conclusion:
    words = f"Natural mortality of {indian_ocean.STOCKS[species].name} mostly falls with age."
    fit, said = fitted.preferred[species], "Seems mostly decreasing"
    if (slopes := summaries.trend(fit)) is None or not fit.convergence.converged:
        why = "This takes a converged fit with two age bands estimated."
        return Conclusion(words, said, "No trend estimated", "cannot-tell", why)
    down = summaries.falling(fit, fitted.other_mixing.get(species))
    verdicts = {
        "holds": min(down) >= _LIKELY,
        "weaker": min(down) >= _LEANING,
        "does-not-hold": max(down) <= 1 - _LIKELY,
    }
    bands = summaries.bands(fit)
    bands = bands[bands["status"].isin(summaries.ESTIMATED)]
    chances = ", or ".join(map(trends.chance, down)) + " with the other mixing period" * (
        len(down) - 1
    )
    return Conclusion(
        words,
        said,
        f"M changes by {interval(*summaries.ends(slopes).values())} for each year of age",
        next((verdict for verdict, met in verdicts.items() if met), "cannot-tell"),
        f"From age {bands['start'].min():g} to {bands['end'].max():g}, the probability of a "
        f"downward trend is {chances}.",
    )


def _uncertain(fit: Result) -> Conclusion:
    words, said = "The curves of mortality at age remain very uncertain.", "Much uncertainty"
    rows = fit.preferred.query("parameter == 'M'")
    known = rows[rows["status"].isin(summaries.ESTIMATED)]
    if known.empty:
        return Conclusion(words, said, "No age estimated", "cannot-tell", "This takes an estimate.")
    span = float((known["upper"] / known["lower"]).median())
    return Conclusion(
        words,
        said,
        f"The median interval spans a factor of {span:.1f}",
        "holds" if span >= 2 else "weaker" if span >= 1.5 else "does-not-hold",
        f"That is for the {len(known)} of {len(rows)} age bands that can be estimated; we call a "
        "factor of 2 wide.",
    )


def review(fit: Result) -> Review:
    """The preferred fits judge the conclusions, and the unordered refits the printed claims."""
    fitted: Fitted = fit.details
    models = trends.unordered(fitted.main, fitted.refits)
    unordered = models[trends.preferred(models)] if models else {}
    basis = "simulated" if fit.data.simulated else "real-data"
    exhibits: dict[str, Exhibit] = {"files": None}
    if basis == "real-data":
        stocks = fitted.programme.stocks
        factors = joined(f"{stock.tagging_survival:.2f} for {stock.name}" for stock in stocks)
        ages = joined(f"{age:g}" for age in public.release_ages("SKJ").loc[:4])
        exhibits["files"] = (
            f"The survival factors were {factors}. Skipjack year classes are put at {ages} years."
        )
    return Review(
        [*(_falls(name, fitted) for name in fitted.preferred), _uncertain(fit)],
        [*from_fits(list(fitted.main), unordered, basis), *from_tables()],
        exhibits,
    )
