"""The paper's results beside those of the chapter's recaptures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from scipy.special import chdtri

from tagging.chapter.claims import Claim, Holds, Test, Untestable, Within
from tagging.methods.shedding import tables
from tagging.methods.shedding.fit import MODELS, PARAMETERS, SYMBOLS, PositionModels
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.priors import INFORMATIVE, Priors
from tagging.papers.shedding.audit import table, table4_recaptures, text
from tagging.papers.shedding.data import NAMES

_METHODS = {"mle": "maximum likelihood", **{k: v.lower() for k, v in tables.METHODS.items()}}
_OTHER_RECORDS = Untestable("This depends on the number of records, and ours are only a part")
_SELECTED = Untestable("The table counts a selection of the recaptures that is not described")
_ABSENT = Untestable("This run has no such group")


def _count_rule(published: str, ours: float | None) -> Test | Untestable:
    """The first year is part of the programme: it can contradict a count, but not confirm it."""
    if ours is None or ours <= int(published):
        return Untestable("The first year has no more fish than this, and we lack the later years")
    return Holds(False, "the public first year holds no more fish than the whole programme")


def counts(fish: pd.DataFrame, released: pd.Series | None, basis: str) -> Iterator[Claim]:
    """Table 1."""
    recovered = fish.groupby("species")["count"].sum()
    for species, row in table("table1", "species").drop("Total").iterrows():
        for column, ours in {"released": released, "recovered": recovered}.items():
            value = None if ours is None else ours.get(species)
            name = f"{species}: double-tagged fish {column}"
            yield Claim(name, "Table 1", row[column], value, basis, _count_rule(row[column], value))


def positions(models: PositionModels | None, basis: str) -> Iterator[Claim]:
    """Table 3, which prints no intervals: each value is tested against our likelihood."""
    for model, row in table("table3", "model").iterrows():
        nll = models.fits[model].nll if models else None
        yield Claim(f"−log L of {model}", "Table 3", row.nll, nll, basis, _OTHER_RECORDS)
        for name in sorted(set(MODELS[model])):
            kind, _, side = name.partition("_")
            title = f"{SYMBOLS[kind]} {side}".strip() + f" of {model}"
            if models is None:
                yield Claim(title, "Table 3", row[name], None, basis, _ABSENT)
                continue
            ratio = models.likelihood_ratio(model, name, float(row[name]))
            rule = Holds(
                ratio <= chdtri(1, 0.05), "the printed value is in our 95% profile interval"
            )
            note = f"Likelihood ratio {ratio:.1f} on 1 degree of freedom"
            yield Claim(title, "Table 3", row[name], models.fits[model][name], basis, rule, note)
    if models:
        best = models.criteria.bic.idxmin()
        rule = Holds(best == "A1", "A1 has the lowest BIC")
        yield Claim("BIC finds no effect of the tag's side", "Results", "A1", best, basis, rule)


def estimates(groups: Sequence[Group], fits: tables.Fits, basis: str) -> Iterator[Claim]:
    """Tables 4 and 6, given the groups of both."""
    found = {(group.species, group.size): group for group in groups}
    by_species = table("table4", "species").assign(size="", source="Table 4")
    by_size = table("table6", "species").assign(method=INFORMATIVE, source="Table 6")
    for species, row in pd.concat([by_species, by_size]).iterrows():
        group, label = found.get((species, row["size"])), f"{species} {row['size']}".strip()
        fit = fits.get(species) if row.method == "mle" else None
        results = tables.results(group, fit)[row.method] if group else {}
        for name in PARAMETERS:
            title = f"{label}: {SYMBOLS[name]}, {_METHODS[row.method]}"
            limits = row[f"{name}_lower"], row[f"{name}_upper"]
            estimate, lower, upper = results.get(name, (None, None, None))
            note = fit.note if fit else ""
            if lower is not None and upper is not None:
                covers = "includes" if lower <= float(row[name]) <= upper else "excludes"
                note += f" Our interval, {tables.span(lower, upper)}, {covers} the printed value"
            rule: Test | Untestable = (
                Within(float(limits[0]), float(limits[1])) if group else _ABSENT
            )
            # An estimate that stops at a bound says only that the data point beyond it.
            free = estimate not in (0, 1)
            yield Claim(title, row.source, row[name], estimate, basis, rule, note, free)
            for end, printed, ours in zip(("lower", "upper"), limits, (lower, upper), strict=True):
                yield Claim(
                    f"{title}, {end} limit", row.source, printed, ours, basis, _OTHER_RECORDS
                )
        if row.method == INFORMATIVE:
            for column in ("two_tags", "one_tag"):
                count = getattr(group.recaptures, column) if group else None
                title = f"{label}: recaptures with {column.replace('_', ' ')}"
                rule = _SELECTED if group else _ABSENT
                yield Claim(title, row.source, row[column], count, basis, rule)


def conclusions(
    groups: Sequence[Group], sizes: Mapping[str, Sequence[Group]], basis: str
) -> Iterator[Claim]:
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
                f"Our interval is {tables.span(lower, upper, 1)} years, and the longest time at "
                f"liberty {group.longest:.1f}",
                identifiable=bool(group.longest >= lower),
            )
    for row in text("size_ratio"):
        if classes := sizes.get(row.species):
            probability = tables.rising(classes)[0]
            yield Claim(
                f"{row.species}: λ rises with size at release",
                row.source,
                "it rises",
                f"probability {probability:.2f}",
                basis,
                Holds(
                    probability >= 0.95, "λ is higher in the largest class, with probability 0.95"
                ),
                "The largest class against the smallest; between 0.05 and 0.95 is undecided",
                identifiable=not 0.05 < probability < 0.95,
            )


def prior_limits(priors: Priors) -> tuple[float, float]:
    """The printed lower limit of λ in the group that lost no tag, and our prior's.

    Fish that lost no tag can only lower λ, so the paper's prior must have a lower limit at least
    as high as the printed one.
    """
    rows = table("table6", "one_tag").loc[["0"]]
    return float(rows.lambda_lower.iloc[0]), float(priors[INFORMATIVE][1].quantile(0.025))


def comparison(groups: Sequence[Group]) -> pd.DataFrame:
    """The informative posterior of each species, printed and ours."""
    printed = table("table4", "method", "species").loc[INFORMATIVE]
    rows = []
    for group in groups:
        theirs, row = printed.loc[group.species], {"Species": group.species}
        for name in PARAMETERS:
            ours, limits = group.marginal(name), theirs[[f"{name}_lower", f"{name}_upper"]]
            row[f"{SYMBOLS[name]}, published"] = f"{theirs[name]} ({'–'.join(limits)})"
            row[f"{SYMBOLS[name]}, ours"] = f"{ours.mean:.3f} ({tables.span(*ours.interval)})"
        rows.append(row)
    return pd.DataFrame(rows)


def exceeded(groups: Sequence[Group]) -> list[str]:
    """The counts of Table 4 that the recaptures of these species exceed, in words."""
    printed = table4_recaptures()
    return [
        f"{ours:,} {NAMES[group.species]} with {column.replace('_', ' ')} against {theirs:,}"
        for group in groups
        for column, theirs in printed.loc[group.species].items()
        if (ours := getattr(group.recaptures, column)) > theirs
    ]


def recount(as_lost: Sequence[Group], as_kept: Sequence[Group]) -> pd.DataFrame:
    """The estimates under both readings of a tag number that is not the fish's own."""
    return pd.DataFrame(
        {
            "Species": group.species,
            "Counted as": reading,
            "One tag": group.recaptures.one_tag,
            "α": group.marginal("alpha").mean,
            "λ (per year)": group.marginal("lambda").mean,
            "λ, 95%": tables.span(*group.marginal("lambda").interval),
        }
        for pair in zip(as_lost, as_kept, strict=True)
        for reading, group in zip(("lost", "kept"), pair, strict=True)
    )
