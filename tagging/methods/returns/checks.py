"""Checks of a fit of the general model."""

from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagging.methods import fleets, follow_up
from tagging.methods.checks import Check, converged, enough, none_of, remark
from tagging.methods.estimates import UNKNOWN, Estimate
from tagging.methods.returns.fit import Fit
from tagging.methods.returns.records import OUTSIDE
from tagging.models.returns import LEAST_LEFT

#: A misfit must be less likely than this by chance...
LEVEL = 0.003
#: ...and must misplace more than this share of the returns, since no model is exact.
_LEAST_GAP = 0.03
_FEWEST_RETURNS = 30
#: A coefficient of a log rate or a logit says nothing if its standard error is above this.
_FLAT_ERROR = 10.0
_MOST_NAMED = 8
_PREFERRED: dict[str, Any] = {"preferred": True}

_ADVICE = {
    "mixing": 'Fish may not have mixed: raise mixing_steps, or set mixing to "fade".',
    "time at liberty": "Let M or F depend on length_class or at_liberty, or raise mixing_steps.",
    "year of recapture": "Let F or reporting depend on year.",
    "area of release": "Add movement, and let F depend on area.",
    "area of release and recapture": "Let F depend on area, or movement on season or length_class.",
    "fleet": "Let F depend on fleet.",
    "length at release": "Let M, F or tagging_survival depend on length.",
}


class Margin(NamedTuple):
    """Returns summed by the levels of one variable, beside those fitted."""

    #: ``level``, ``returned``, ``fitted`` and ``residual``.
    table: pd.DataFrame
    p_value: float
    #: The share of the returns that the model puts in the wrong level.
    gap: float


def margin(fit: Fit, labels: np.ndarray) -> Margin:
    """Set the returns against the fit by a variable's levels.

    A level's variance comes from the scatter of its release events about the level's own ratio. So
    schools are allowed for, but a misfit cannot excuse itself by raising ĉ.
    """
    codes, levels = pd.factorize(labels.ravel(), sort=True, use_na_sentinel=False)
    events = fit.counts.column("release_event")
    cells = np.broadcast_to(events * len(levels) + codes.reshape(labels.shape), fit.expected.shape)
    size = (events.max() + 1) * len(levels)
    observed, expected, variance = (
        np.bincount(cells.ravel(), each.ravel(), size).reshape(-1, len(levels))
        for each in (fit.likelihood.observed, fit.expected, fit.likelihood.variance(fit.expected))
    )
    seen, due = observed.sum(axis=0), expected.sum(axis=0)
    shares = expected / np.maximum(due, 1e-100)
    scatter = np.sum((observed - seen * shares) ** 2, axis=0)
    scatter /= np.maximum(1 - np.sum(shares**2, axis=0), 0.1)
    # A sparse level has too little scatter of its own to go by.
    usual = scatter.sum() / max(seen.sum(), 1)
    variance = np.max([variance.sum(axis=0), scatter, max(usual, 1) * (seen + due) / 2], axis=0)
    residual = (seen - due) / np.sqrt(np.maximum(variance, 1e-100))
    columns = {"level": levels, "returned": seen, "fitted": due, "residual": residual}
    table = pd.DataFrame({name: values[due > 0] for name, values in columns.items()})
    p_value = chdtrc(max(len(table) - 1, 1), np.sum(residual[due > 0] ** 2))
    return Margin(table, p_value, np.abs(seen - due).sum() / 2 / seen.sum())


def margins(fit: Fit) -> dict[str, Margin]:
    """The fit by each variable that the counts have."""
    counts = fit.counts
    edges = (counts.steps[0] - counts.steps[0, 0]) / 12
    labels = {"time at liberty": edges[None, :-1, None].round(3)}
    if counts.records.dated:
        labels["year of recapture"] = counts.column("year")
    if counts.groups["release_area"].nunique() > 1:
        labels["area of release"] = (
            counts.groups["release_area"].fillna("").to_numpy()[:, None, None]
        )
    if len(counts.areas) > 1:
        labels["area of release and recapture"] = (
            counts.column("release_area") + ">" + counts.column("area")
        )
    if counts.fisheries["fleet"].nunique() > 1:
        labels["fleet"] = counts.column("fleet")
    if "release_length" in counts.groups:
        lengths = counts.column("release_length")
        width = max(np.ptp(lengths) // 8, 1)
        labels["length at release"] = lengths // width * width
    return {name: margin(fit, values) for name, values in labels.items()}


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def of_margins(
    by_margin: dict[str, Margin], advice: dict[str, str], **where: Any
) -> Iterator[Check]:
    """Whether the returns are in the right levels of each variable, which ``advice`` has by name.

    First comes "mixing": whether the earliest that are fitted are more than the later ones imply.
    """
    first = by_margin["time at liberty"].table.iloc[0]
    p_value = chdtrc(1, first["residual"] ** 2)
    ratio = first["returned"] / first["fitted"]
    figure = f"The earliest returns are {ratio:.2f} times those fitted ({p_text(p_value)})."
    passed = p_value >= LEVEL or abs(ratio - 1) < 2 * _LEAST_GAP
    yield Check("Mixing", passed, figure, advice["mixing"], "poor-fit", where)
    for name, (_, p_value, gap) in by_margin.items():
        figure = f"The model misplaces {gap:.0%} of the returns ({p_text(p_value)})."
        passed = p_value >= LEVEL or gap <= _LEAST_GAP
        yield Check(f"Fit by {name}", passed, figure, advice[name], "poor-fit", where)


def undetermined(fit: Fit) -> list[str]:
    """The coefficients along which the likelihood is flat, in the formulas' own terms."""
    errors = np.sqrt(np.diag(fit.covariance))
    # One that the data push to 0 is on a bound, which its rate's status says.
    information = np.diag(fit.information)
    pushed = (information < _FLAT_ERROR**-2) & (np.abs(fit.gradient) > information / 2)
    return list(compress(fit.model.names, (errors > _FLAT_ERROR) & ~pushed))


def impossible(fit: Fit) -> np.ndarray:
    """Whether each cell has returns that no fish could have given."""
    return (fit.counts.returned > 0) & ~fit.likelihood.fitted & ~fit.counts.mixing


def checks(fit: Fit, by_margin: dict[str, Margin], rows: list[Estimate]) -> Iterator[Check]:
    """``rows`` are the estimates, with the statuses that their intervals give them."""
    counts = fit.counts
    options = fit.options
    yield converged({"the model": fit}, "Try simpler formulas.")
    fitted = fit.likelihood.observed.sum()
    advice = "The intervals may be too narrow."
    yield enough(fitted, _FEWEST_RETURNS, "returns were fitted", advice, "Returns", preferred=True)

    vague = [f"{row.parameter} {row.index}".strip() for row in rows if row.status in UNKNOWN]
    advice = "Join such classes or areas to others, or simplify the formula, as with re()."
    # The estimates that rest on them have their status already.
    what = "Not determined by the data"
    # An intercept may be flat only because it lies far from the data, as year 0 does.
    flat = [name for name in undetermined(fit) if vague or "intercept" not in name]
    yield none_of("Identifiability", what, flat or vague, advice, None, _MOST_NAMED)

    lost = counts.returned[impossible(fit)].sum()
    yield Check(
        "Impossible returns",
        not lost,
        f"{lost:,.0f} returns come from where the model lets no fish be caught.",
        "They cannot be fitted, and are listed in set_aside. Allow the moves with movement or "
        "neighbours, or correct their areas.",
        "poor-fit",
        _PREFERRED,
    )
    orphans = counts.records.orphans
    if orphans > _LEAST_GAP * counts.returned.sum():
        yield Check(
            "Release groups",
            False,
            f"{orphans:,.0f} returns are of a group with no releases.",
            "If they belong to these releases, F is too low. They are listed in set_aside.",
            "poor-fit",
            _PREFERRED,
        )
    both = {"natural_mortality", "fishing_mortality"} <= options.formulas.keys()
    if options.reporting is None and both:
        yield Check(
            "Reporting",
            False,
            "No reporting rate was given, so only the sum of M and F is known.",
            "Give reporting, as a number or a result of reporting.",
            "not-identifiable",
            {"parameter": ["M", "F"]},
        )
    if not (counts.records.dated or counts.records.resolution):
        yield remark("End of the study", follow_up.UNDATED.format("max_steps"))
    if len(counts.areas) > 1:
        yield from _fleets_with_no_area(counts.records.returns)
    if len(fit.model.pairs):
        yield from _blind_areas(fit)
    yield from fleets.reported(options, counts.fisheries["fleet"]).checks
    if options.mixing == "remove":
        yield _removals(fit)
    yield from of_margins(by_margin, _ADVICE, preferred=True)


def _blind_areas(fit: Fit) -> Iterator[Check]:
    """What cannot be told of an area with no releases, or with no returns."""
    areas = np.array(fit.counts.areas)
    untagged = areas[~fit.model.released.any(axis=0)]
    advice = (
        "Moves out of such an area rest only on fish that went there first, and its F is hard to "
        "tell from the share that goes there."
    )
    moves = [f"{origin}>{to}" for origin in untagged for to in areas]
    yield none_of(
        "Releases by area", "Areas with no releases", untagged, advice, "few-tags", index=moves
    )
    unfished = areas[fit.likelihood.observed.sum(axis=(0, 1)) @ fit.model.in_area == 0]
    advice = "Fish that go there cannot be told from fish that die, so neither can be estimated."
    moves = [f"{origin}>{to}" for origin in areas for to in areas if {origin, to} & {*unfished}]
    what = "Areas with no fitted returns"
    yield none_of(
        "Returns by area", what, unfished, advice, "not-identifiable", index=[*moves, *unfished]
    )


def _fleets_with_no_area(returns: pd.DataFrame) -> Iterator[Check]:
    """Their returns are spread over all areas, though they may fish in only one."""
    placed = returns["area"].notna() | returns[OUTSIDE]
    with_area = returns["fleet"][placed].unique()
    lacking = returns[~returns["fleet"].isin(with_area)].dropna(subset="fleet")
    if lacking["returned"].sum() > _LEAST_GAP * returns["returned"].sum():
        what = "Fleets with no area, whose returns are spread over all areas"
        advice = "Give their areas as fleet_areas."
        yield none_of("Areas of fleets", what, lacking["fleet"].unique(), advice, preferred=True)


def _removals(fit: Fit) -> Check:
    """Whether the returns of the mixing steps stand for more fish than were released."""
    emptied = (fit.state.fates.left <= LEAST_LEFT).any(axis=1)
    share = fit.likelihood.observed[emptied].sum() / fit.likelihood.observed.sum()
    return Check(
        "Returns while mixing",
        share <= _LEAST_GAP,
        f"{share:.0%} of the later returns are from groups that the early ones would have emptied.",
        'The reporting rate may be too low. Raise it, or set mixing to "ignore" or "fade".',
        "poor-fit",
        _PREFERRED,
    )
