"""Claims that the paper's printed numbers can settle among themselves, with no records."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Untestable
from tagging.methods.shedding.tags import MODELS, with_criteria
from tagging.papers.shedding.curves import curves
from tagging.papers.shedding.printed import (
    FITTED,
    HALF_DIGIT,
    LOST,
    MAXIMA,
    MEANS,
    POSITIONS,
    RELEASES,
    SPECIES_MEANS,
    TOTAL_FITTED,
    table,
    text,
)

_claim = partial(Claim, basis="published-tables", rule=Rounding())
_CRITERIA = POSITIONS[["nll", "n_parameters", "bic"]].astype(float)
#: The n at which each printed −log L of Table 3 gives its printed BIC.
_IMPLIED = np.exp((_CRITERIA.bic - 2 * _CRITERIA.nll) / _CRITERIA.n_parameters)


def claims() -> list[Claim]:
    return [*_counts(), *_criteria(), *_curves(), *_text(), *_interval_widths()]


def listing(some: Iterable[Claim]) -> pd.DataFrame:
    """Numerical claims side by side, ours with as many decimals as were printed."""
    return pd.DataFrame(
        {
            "Check": claim.claim,
            "Where": claim.source,
            "Printed": claim.published,
            "Follows": f"{claim.computed:.{len(claim.published.partition('.')[2])}f}",
        }
        for claim in some
    )


def implied_sample_size() -> int:
    """The n that most of the printed BIC values agree on."""
    return int(_IMPLIED.round().mode()[0])


def _stated(quantity: str, title: str, ours: Any, **about: Any) -> Iterator[Claim]:
    """A number of the text. For one that is given by group, ``ours`` goes by their labels."""
    for row in text(quantity):
        value = ours[row.Index] if row.Index else ours
        yield _claim(title.format(row.Index), row.source, row.value, value, **about)


def _counts() -> Iterator[Claim]:
    rows = RELEASES.drop("Total").astype(float)
    total = rows.sum()
    for column in ("released", "recovered"):
        yield _claim(f"Total {column}", "Table 1", RELEASES[column].Total, total[column])
    for species, row in rows.iterrows():
        for kept in ("both", "right", "left"):
            percent = RELEASES.loc[species, f"percent_{kept}"]
            fish = round(float(percent) * row.recovered / 100)
            yield _claim(
                f"{species}: the percentage with {kept} kept is a whole number of fish",
                "Table 1",
                percent,
                100 * fish / row.recovered,
                note=f"{fish:,} of {row.recovered:,.0f}",
            )
    one_tag = sum(round((1 - rows.percent_both / 100) * rows.recovered))
    yield from _stated(
        "percent_recovered", "Percentage recovered", 100 * total.recovered / total.released
    )
    yield from _stated("one_tag", "Recaptures with one tag", one_tag)
    yield from _stated(
        "percent_one_tag",
        "Percentage with one tag",
        100 * one_tag / total.recovered,
        note=f"Of the releases they are {one_tag / total.released:.2%}",
    )
    whole = Untestable("The whole programme's records are not public")
    yield from _stated(
        "programme_released", "Fish released by the whole programme", None, rule=whole
    )
    yield from _stated(
        "programme_percent_recovered",
        "Percentage recovered in the whole programme",
        None,
        rule=whole,
    )

    classes = table("table6", "species")
    for species, counts in FITTED.iterrows():
        yield _claim(
            f"{species}: the recaptures reported are those fitted in Table 4",
            "Table 1",
            RELEASES.recovered[species],
            counts.sum(),
            note="The selection that leads from Table 1 to Table 4 is not described",
        )
        for column, count in counts.items():
            summed = classes.loc[species, column].astype(int).sum()
            yield _claim(
                f"{species}, {column.replace('_', ' ')}: the size classes hold no more fish",
                "Tables 4 and 6",
                str(count),
                summed,
                rule=Holds(
                    summed <= count, "Table 6 sums to at most Table 4; lengths may be missing"
                ),
            )


def _criteria() -> Iterator[Claim]:
    size = implied_sample_size()
    yield _claim(
        "The position models are fitted to the recaptures of Table 4",
        "Tables 3 and 4",
        str(TOTAL_FITTED),
        size,
        rule=Rounding(slack=2),
        note="Ours is the sample size that the printed BIC values most often imply",
    )
    ours = with_criteria(_CRITERIA, size)
    basis = "From the printed −log L"
    with_size = f"{basis}, with n = {size:,}"
    for model, row in POSITIONS.iterrows():
        yield _claim(f"Parameters of {model}", "Table 3", row.n_parameters, len(set(MODELS[model])))
        implied = f"{with_size}; the printed value implies n = {_IMPLIED[model]:,.0f}"
        for name, title, half_digits, note in (
            ("bic", "BIC", 2, implied),
            ("bic_weight", "BIC weight", 0.5, basis),
            ("aicc", "AICc", 2, with_size),
            ("aicc_weight", "AICc weight", 0.5, basis),
        ):
            yield _claim(
                f"{title} of {model}",
                "Table 3",
                row[name],
                ours[name][model],
                rule=Rounding(half_digits * HALF_DIGIT),
                note=note,
            )
    nll = ours.nll
    nested = nll[["A2", "A3"]].between(nll.A4, nll.A1).all()
    yield _claim(
        "No position model fits worse than one nested in it",
        "Table 3",
        ", ".join(POSITIONS.nll),
        "none does" if nested else "one does",
        rule=Holds(nested, "−log L does not rise as parameters are added"),
    )


def _curves() -> Iterator[Claim]:
    for row in curves().itertuples():
        yield _claim(
            f"{row.label}: proportion lost after {row.year} {'year' if row.year == 1 else 'years'}",
            row.source,
            row.printed,
            row.mean_loss,
            rule=Rounding(row.allowance),
            note="The posterior mean rebuilt from the printed estimates, with a Gamma distribution "
            "for λ. The allowance also covers the chains' sampling error and the correlation of α "
            "and λ",
        )


def _text() -> Iterator[Claim]:
    rates = MEANS["lambda"]
    lost = LOST.filter(like="year").loc[MAXIMA.index].astype(float)
    yield from _stated(
        "immediate_loss", "{}: the text's immediate loss is Table 4's", 1 - MEANS.alpha
    )
    yield from _stated("lambda", "{}: the text's λ is Table 4's", rates)
    yield from _stated(
        "years_to_half_loss",
        "{}: years to 50% loss",
        lost.T.apply(lambda curve: np.interp(0.5, curve, range(len(curve)))),
        rule=Margin(absolute=0.25),
        note="Interpolated in Table 5; the text gives it to the half year",
    )
    lowest = lost.year_10.idxmin()
    rule = Holds(lowest == "SKJ", "the lowest loss after ten years in Table 5")
    yield _claim("Skipjack lose tags most slowly", "Summary", "SKJ", lowest, rule=rule)
    falls = all((SPECIES_MEANS.mean() < MAXIMA.mean())[["alpha", "lambda"]])
    yield _claim(
        "The informative prior raises immediate loss and lowers λ, on average",
        "Results",
        "it does",
        "it does" if falls else "it does not",
        rule=Holds(falls, "mean α and mean λ in Table 4 are below those of maximum likelihood"),
    )
    yield from _stated("lambda_by_size", "{}: the text's λ is Table 6's", rates)
    by_size = table("table6", "species")["lambda"].astype(float).groupby("species")
    yield from _stated(
        "size_ratio",
        "{}: λ of the largest class over the smallest",
        by_size.last() / by_size.first(),
    )


def _interval_widths() -> Iterator[Claim]:
    """Even with α known, n one-tag fish give λ a standard error of at least about λ / √n."""
    for species, row in MAXIMA.iterrows():
        width = row.lambda_upper - row.lambda_lower
        narrowest = 2 * 1.96 * row["lambda"] / np.sqrt(row.one_tag)
        yield _claim(
            f"{species}: the bootstrap interval of λ is as wide as its one-tag fish require",
            "Table 4",
            f"{width:.3f}",
            narrowest,
            rule=Holds(width >= narrowest, "its width is at least 3.92 λ / √n, for n one-tag fish"),
            note="Ours is the least width that this many one-tag fish can support",
        )
