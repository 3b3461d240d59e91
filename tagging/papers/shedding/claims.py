"""The paper's results beside those of the chapter's recaptures."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Untestable, Within
from tagging.inference.profile import CUTOFF
from tagging.methods.shedding.fit import PARAMETERS, SYMBOLS
from tagging.methods.shedding.groups import Group, rising
from tagging.methods.shedding.priors import FLAT, INFORMATIVE, Priors
from tagging.methods.shedding.tables import cells
from tagging.methods.shedding.tags import MODELS, PositionModels
from tagging.papers.shedding.printed import ESTIMATES, FITTED, MEANS, POSITIONS, RELEASES, text
from tagging.text import interval

#: A rise with size is taken as shown beyond this probability, and as refuted below its complement.
SURE = 0.95
_METHODS = {"mle": "maximum likelihood", FLAT: "flat prior", INFORMATIVE: "informative prior"}
_OTHER_RECORDS = Untestable("This depends on the number of records, and ours are only a part")
_SELECTED = Untestable("The table counts a selection of the recaptures that is not described")
_ABSENT = Untestable("This run has no such group")
_NO_MORE = Untestable("The first year has no more fish than this, and we lack the later years")
_MORE = Holds(False, "the public first year holds no more fish than the whole programme")


def counts(fish: pd.DataFrame, released: pd.Series | None, basis: str) -> Iterator[Claim]:
    """Table 1. A part of the programme can contradict a count, but not confirm it."""
    ours = pd.DataFrame({"released": released, "recovered": fish.groupby("species")["count"].sum()})
    for species, row in RELEASES.drop("Total").iterrows():
        for column in ours:
            value = ours[column].get(species)
            rule = _MORE if value and value > int(row[column]) else _NO_MORE
            name = f"{species}: double-tagged fish {column}"
            yield Claim(name, "Table 1", row[column], value, basis, rule)


def positions(models: PositionModels | None, basis: str) -> Iterator[Claim]:
    """Table 3, which prints no intervals: each value is tested against our likelihood."""
    for model, row in POSITIONS.iterrows():
        fit: Any = models and models.fits[model]
        yield Claim(
            f"−log L of {model}", "Table 3", row.nll, fit and fit.nll, basis, _OTHER_RECORDS
        )
        for name in sorted(set(MODELS[model])):
            kind, *side = name.split("_")
            title = " ".join([SYMBOLS[kind], *side, "of", model])
            claim = partial(Claim, title, "Table 3", row[name], fit and fit[name], basis)
            if models is None:
                yield claim(_ABSENT)
                continue
            ratio = models.likelihood_ratio(model, name, float(row[name]))
            yield claim(
                Holds(ratio / 2 <= CUTOFF, "the printed value is in our 95% profile interval"),
                f"Likelihood ratio {ratio:.1f} on 1 degree of freedom",
            )
    if models:
        best = models.criteria.bic.idxmin()
        rule = Holds(best == "A1", "A1 has the lowest BIC")
        yield Claim("BIC finds no effect of the tag's side", "Results", "A1", best, basis, rule)


def estimates(groups: Sequence[Group], fits: Mapping, basis: str) -> Iterator[Claim]:
    """Tables 4 and 6, given the groups of both."""
    found = {(group.species, group.size): group for group in groups}
    for label, row in ESTIMATES.iterrows():
        group: Any = found.get((row.species, row["size"]))
        results = dict.fromkeys(PARAMETERS, (np.nan,) * 3)
        note = ""
        if group:
            best = fits[row.species]
            results = (best.values | group.values)[row.method]
            note = best.note if row.method in best.values else ""
        for name, (estimate, *ours) in results.items():
            title = f"{label}: {SYMBOLS[name]}, {_METHODS[row.method]}"
            limits = row.filter(like=f"{name}_")
            rule = Within(*limits.astype(float)) if group else _ABSENT
            # An estimate that stops at a bound says only that the data point beyond it.
            free = estimate not in (0, 1)
            own = f"{note} Ours is {interval(estimate, *ours)}"
            yield Claim(title, row.source, row[name], estimate, basis, rule, own, free)
            for end, printed, limit in zip(("lower", "upper"), limits, ours, strict=True):
                yield Claim(
                    f"{title}, {end} limit", row.source, printed, limit, basis, _OTHER_RECORDS
                )
        if row.method == INFORMATIVE:
            for column in FITTED:
                count = group and getattr(group.recaptures, column)
                title = f"{label}: recaptures with {column.replace('_', ' ')}"
                rule = _SELECTED if group else _ABSENT
                yield Claim(title, row.source, row[column], count, basis, rule)


def conclusions(groups: Sequence[Group], sizes: Mapping, basis: str) -> Iterator[Claim]:
    """The time to 50% loss, and the rise of λ with size."""
    found = {group.species: group for group in groups}
    for row in text("years_to_half_loss"):
        if group := found.get(row.species):
            median, lower, upper = group.half_loss
            yield Claim(
                f"{row.species}: years to 50% loss",
                row.source,
                row.value,
                median,
                basis,
                Holds(lower <= float(row.value) <= upper, "the printed value is in our interval"),
                f"Our interval is {lower:.1f} to {upper:.1f} years, and the longest time at "
                f"liberty {group.longest:.1f}",
                identifiable=group.longest >= lower,
            )
    for row in text("size_ratio"):
        if classes := sizes.get(row.species):
            probability = rising(classes)[0]
            yield Claim(
                f"{row.species}: λ rises with size at release",
                row.source,
                "it rises",
                f"probability {probability:.2f}",
                basis,
                Holds(
                    probability >= SURE, "λ is higher in the largest class, with probability 0.95"
                ),
                "The largest class against the smallest; between 0.05 and 0.95 is undecided",
                identifiable=not 1 - SURE < probability < SURE,
            )


def prior_limits(priors: Priors) -> tuple[float, float]:
    """The printed lower limit of λ in the group that lost no tag, and our prior's.

    Fish that lost no tag can only lower λ, so the paper's prior must have a lower limit at least
    as high as the printed one.
    """
    return MEANS.lambda_lower[MEANS.one_tag == 0].item(), priors[INFORMATIVE][1].quantile(0.025)


def comparison(groups: Sequence[Group]) -> pd.DataFrame:
    """The informative posterior of each species, printed and ours."""
    rows = []
    for group in groups:
        theirs = {name: MEANS.loc[group.species].filter(like=name) for name in PARAMETERS}
        for source, values in {"Published": theirs, "Ours": group.values[INFORMATIVE]}.items():
            rows.append({"Species": group.species, "Source": source, **cells(values)})
    return pd.DataFrame(rows)


def exceeded(groups: Sequence[Group]) -> list[str]:
    """The counts of Table 4 that the recaptures of these species exceed, in words."""
    return [
        f"{ours:,} {group.label} with {column.replace('_', ' ')} against {theirs:,}"
        for group in groups
        for column, theirs in FITTED.loc[group.species].items()
        if (ours := getattr(group.recaptures, column)) > theirs
    ]


def recount(as_lost: Sequence[Group], as_kept: Sequence[Group]) -> pd.DataFrame:
    """The estimates under both readings of a tag number that is not the fish's own."""
    return pd.DataFrame(
        {
            "Species": group.species,
            "Counted as": reading,
            "One tag": group.recaptures.one_tag,
            **cells(group.values[INFORMATIVE]),
        }
        for lost, kept in zip(as_lost, as_kept, strict=True)
        for reading, group in {"lost": lost, "kept": kept}.items()
    )
