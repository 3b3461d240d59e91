"""Checks of the preferred growth curves."""

from collections.abc import Collection, Iterator
from statistics import median

import numpy as np

from tagging.methods.checks import Check, converged, enough
from tagging.methods.growth.data import Group
from tagging.methods.growth.fit import PREFERRED, yearly_growth
from tagging.methods.growth.search import Curve
from tagging.text import interval

_ENOUGH_FISH = 40
#: A year's growth needs this many fish that were out for half a year, and that grew so long.
_ENOUGH_REACHING = 5
#: The limits beyond which a check fails.
_MOST_FROM_PRIOR = 0.6
_MOST_BEYOND_LONGEST = 1.3
_MOST_BEND = 3.5
_MOST_OUTLIERS = 0.15
_MOST_DISAGREEMENT = 1.5
#: The estimates that a check bears on.
_OF_MODEL = {"model": PREFERRED}
_OF_CURVE = {"model": PREFERRED, "parameter": ["linf", "k", "k1", "switch"]}
_OF_LINF = {"model": PREFERRED, "parameter": "linf"}


def checks(group: Group) -> Iterator[Check]:
    curve = group.best
    fish = group.fish
    rate = curve.interval(float, "rate")
    yield Check(
        "Growth above zero",
        rate.estimate > 0,
        f"Fish of the mean length grow at {interval(*rate)} cm a year.",
        "The lengths at release and at recapture may be swapped, or of different kinds.",
        "not-identifiable",
    )
    yield converged(
        {"the preferred model": curve}, "Look for wrong lengths or dates.", model=PREFERRED
    )
    yield Check(
        "Finite L∞",
        curve.bounded,
        "L∞ is bounded." if curve.bounded else "Growth does not slow enough to bound L∞.",
        "Quote growth at the reference lengths. Larger fish, or longer at liberty, would help.",
        "not-identifiable",
        _OF_LINF,
    )
    if not curve.terms.keys() & {"slowing", "a0"}:
        yield from _agreement(curve, group.steps.values())
    yield enough(
        len(fish),
        _ENOUGH_FISH,
        "fish were measured twice",
        "The intervals may be too narrow.",
        "Number of fish",
        model=PREFERRED,
    )
    lengths = np.array(group.reference_lengths)
    last = fish.last[curve.likelihood.inlier[: len(fish)] > 0.5]
    reaching = np.sum(last[:, None] >= lengths + yearly_growth(curve, lengths).lower, axis=0)
    reaching = np.minimum(reaching, np.sum(fish.years > 0.5))
    yield enough(
        reaching.min(),
        _ENOUGH_REACHING,
        "fish were out for half a year, or came back as long as a year's growth would make them",
        "A year's growth is an extrapolation.",
        "Reach of a year's growth",
        index=lengths[reaching < _ENOUGH_REACHING].tolist(),
    )
    share = _share_from_prior(curve)
    yield Check(
        "Times at liberty",
        share <= _MOST_FROM_PRIOR,
        f"Of the variance of k, {share:.0%} comes from the prior.",
        "Recaptures after a wider range of times would settle it.",
        "prior-driven",
        _OF_CURVE,
    )
    if curve.bounded:
        beyond = curve.linf.estimate / curve.fish.last.max()
        yield Check(
            "Range of lengths",
            beyond <= _MOST_BEYOND_LONGEST,
            f"L∞ is {beyond:.2f} times the longest fish.",
            "It is an extrapolation: use the curve only over the lengths seen.",
            "few-tags",
            _OF_LINF,
        )
    bend = _bend(curve)
    yield Check(
        "Shape of the curve",
        bend <= _MOST_BEND,
        f"The residuals bend by {bend:.1f} standard errors.",
        "Neither one stanza nor two fit: see the residuals, and try the parameter by.",
        where=_OF_MODEL,
    )
    yield Check(
        "Outliers",
        curve["p"] <= _MOST_OUTLIERS,
        f"Of the fish, {curve['p']:.0%} are outliers.",
        "Look for mixed units, species or kinds of length.",
        where=_OF_MODEL,
    )


def _agreement(curve: Curve, others: Collection[Curve]) -> Iterator[Check]:
    """The preferred model against Fabens's and Francis's."""
    best = min(others, key=lambda each: each.aic)
    says = f"gives {interval(*best.linf)} cm" if best.bounded else "sets no upper limit"
    yield Check(
        "L∞ across models",
        best.bounded == curve.bounded,
        f"The best of Fabens's and Francis's models by AIC {says}.",
        "Whether L∞ is bounded depends on the model. Growth at the reference lengths does less.",
        where=_OF_LINF,
    )
    if curve.bounded:
        k = curve["k"]
        theirs = [each["k"] for each in others]
        yield Check(
            "k across models",
            k / _MOST_DISAGREEMENT < median(theirs) < k * _MOST_DISAGREEMENT,
            f"k is {k:.2f}, against {min(theirs):.2f} to {max(theirs):.2f} in the simpler models.",
            "It rests on how fish differ in L∞. Quote growth at the reference lengths.",
            where=_OF_CURVE,
        )


def _share_from_prior(curve: Curve) -> float:
    """The share of the variance of k that is owed to the prior of ``link``."""
    place = curve.names.index("link")
    shared, of_link = curve.covariance[[1, place], place]
    if not shared:
        return 0
    k, link = np.eye(len(curve.names))[[1, place]]
    through_link = max(1 - curve.variance(k - link * shared / of_link) / curve.variance(k), 0)
    _, sd = curve.search.priors["link"]
    return through_link * min(curve.variance(link) / sd**2, 1)


def _bend(curve: Curve) -> float:
    """The larger score statistic for a term in length squared, or in length times time."""
    scores = np.nan_to_num(curve.scores).T
    x = (curve.fish.length - curve.fish.centre) * curve.fish.tagged
    added = scores[:, :1] * np.column_stack([x**2, x * curve.likelihood.time[0]])
    added -= scores @ np.linalg.lstsq(scores, added)[0]
    return np.max(np.abs(added.sum(axis=0)) / (np.linalg.norm(added, axis=0) + 1e-6))
