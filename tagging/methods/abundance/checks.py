"""Checks of closure, of equal catchability, and of the losses that were assumed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tagging.methods.abundance.fit import FEW, likeliest
from tagging.methods.abundance.options import Options
from tagging.methods.abundance.seasonal import Seasonal
from tagging.methods.checks import Check, enough, goodness, none_of, remark
from tagging.methods.estimates import label
from tagging.models.abundance import Samples
from tagging.text import joined

_OF_SEASONS = (
    "natural_mortality",
    "shedding_rate",
    "initial_retention",
    "tagging_mortality",
    "reporting",
    "reporting_sd",
    "same_season",
)
#: The p-value below which closure is doubted, and the z above which the loss of tags is.
_LEVEL = 0.05
_MOST_Z = 2.576
#: Neighbouring occasions are joined until each expects about this many recaptures.
_FEWEST_EXPECTED = 3


def closed(samples: Samples, options: Options) -> Iterator[Check]:
    total = samples.recaptured.sum()
    yield enough(
        total,
        FEW,
        "recaptured",
        "The interval allows for that, but the estimate tends to be low.",
        "Recaptures",
    )
    unused = joined(
        name for name in _OF_SEASONS if getattr(options, name) != getattr(Options(), name)
    )
    if unused:
        yield remark(
            "Options",
            f"Not used for a closed population: {unused}. "
            "They apply to a table of season, released, scanned and recaptured.",
        )
    mean, variance = samples.moments(likeliest(samples))
    if np.sum(variance > 1e-6) < 2 or total < FEW:
        return
    excess, time = samples.recaptured - mean, np.arange(len(mean))
    time = time - np.average(time, weights=variance)
    trend = excess @ time / np.sqrt(variance @ time**2)
    p = 2 * ndtr(-abs(trend))
    yield Check(
        "Closure",
        p >= _LEVEL,
        f"Against a closed population, recaptures {'fall' if trend < 0 else 'rise'} with time "
        f"by {abs(trend):.1f} standard errors (p = {p:.2g}).",
        "Fish may be entering, or marks being lost: use a shorter run of occasions."
        if trend < 0
        else "Unmarked fish may be leaving, or marked ones slow to mix or keen to be caught.",
        "poor-fit",
    )
    block, blocks = pd.factorize((np.cumsum(mean) - mean / 2) // _FEWEST_EXPECTED)
    if len(blocks) > 1:
        yield goodness(
            "Mixing",
            np.sum(np.bincount(block, excess) ** 2 / (np.bincount(block, variance) + 1e-9)),
            len(blocks) - 1,
            "Marked fish are not mixing at random. Compare Schumacher and Eschmeyer's interval.",
        )


def seasonal(fit: Seasonal, options: Options, by_release: bool) -> Iterator[Check]:
    used = fit.table.dropna(subset="estimate")
    for name, failed, what, advice, status in [
        (
            "Recaptures",
            used.found == 0,
            "no recapture",
            "N has no upper limit.",
            "not-identifiable",
        ),
        (
            "Few recaptures",
            used.found.between(0, FEW, "neither"),
            f"only 1 to {FEW - 1} recaptures",
            "The intervals allow for that.",
            "few-tags",
        ),
        (
            "Catch",
            used.estimate < np.fmax(used.catch, used.scanned),
            "an abundance below the catch",
            "The losses of tags that were given may be too high.",
            "poor-fit",
        ),
    ]:
        seasons = used.index[failed].map(label)
        yield none_of(name, f"Seasons with {what}", seasons, advice, status, index=seasons)
    if len(fit.table) > 1:
        rate = options.natural_mortality
        yield Check(
            "Natural mortality",
            rate is not None,
            "None was given, so it is taken as 0." if rate is None else f"Given as {rate:g}.",
            "Abundance is then too high: set natural_mortality.",
            # The tags of the first season have had no time to die.
            where={"index": fit.table.index[1:]},
        )
    if by_release:
        yield from _by_time_at_liberty(fit)
    elif fit.early:
        yield remark(
            "Recaptures within a season",
            f"{fit.early:g} recaptures in the first season were not used. "
            "Later seasons may hold such fish too: give release_season, or set same_season.",
        )


def _by_time_at_liberty(fit: Seasonal) -> Iterator[Check]:
    """A score test of whether old tags come back in their share of those at large."""
    at_large = fit.at_large.clip(0)
    share = at_large / at_large.sum(axis=0).clip(1e-12)
    # How much older each release is than the mean tag at large in each season.
    seasons = fit.table.index.to_numpy(float)
    older = seasons @ share - seasons[:, None]
    information = np.sum(fit.counted.sum(axis=0) * share * older**2)
    if information >= 1:
        z = np.sum(fit.counted * older) / np.sqrt(information)
        often, losses = ("less", "higher") if z < 0 else ("more", "lower")
        yield Check(
            "Loss of tags",
            abs(z) < _MOST_Z,
            f"Old tags come back {often} than expected, by {abs(z):.1f} SE.",
            f"Mortality and shedding may be {losses} than was given.",
            "poor-fit",
        )
