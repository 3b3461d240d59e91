"""Checks of closure, of equal catchability, and of the losses that were assumed."""

from dataclasses import fields

import numpy as np
from scipy.special import chdtrc, ndtr

from tagging.methods.abundance.fit import FEW, likeliest
from tagging.methods.abundance.options import Options
from tagging.methods.abundance.seasonal import Seasonal
from tagging.methods.checks import Check, enough
from tagging.methods.estimates import label
from tagging.methods.options import Common
from tagging.models.abundance import Samples
from tagging.text import joined


def closed(samples: Samples, options: Options) -> list[Check]:
    advice = "The interval allows for that, but the estimate tends to be low."
    found = [enough(samples.recaptured.sum(), FEW, "recaptured", advice, "Recaptures")]
    own = {each.name for each in fields(options)} - {each.name for each in fields(Common)}
    if unused := sorted(n for n in own if getattr(options, n) != getattr(Options(), n)):
        figure = f"Not used for a closed population: {joined(unused)}."
        advice = "They apply to a table of season, released, scanned and recaptured."
        found.append(Check("Options", False, figure, advice))
    mean, variance = samples.moments(likeliest(samples))
    if np.sum(variance > 1e-6) < 2 or samples.recaptured.sum() < FEW:
        return found
    excess, time = samples.recaptured - mean, np.arange(len(mean))
    time = time - np.average(time, weights=variance)
    trend = excess @ time / np.sqrt(variance @ time**2)
    p = 2 * ndtr(-abs(trend))
    found.append(
        Check(
            "Closure",
            p >= 0.05,
            f"Against a closed population, recaptures {'fall' if trend < 0 else 'rise'} with time "
            f"by {abs(trend):.1f} standard errors (p = {p:.2g}).",
            "Fish may be entering, or marks being lost: use a shorter run of occasions."
            if trend < 0
            else "Unmarked fish may be leaving, or marked ones slow to mix or keen to be caught.",
            "poor-fit",
        )
    )
    # Neighbouring occasions are joined until each expects about three recaptures.
    block = np.unique((np.cumsum(mean) - mean / 2) // 3, return_inverse=True)[1]
    if spare := block.max():
        chi_square = np.sum(np.bincount(block, excess) ** 2 / (np.bincount(block, variance) + 1e-9))
        figure = f"χ² between occasions is {chi_square:.1f} on {spare} df."
        advice = (
            "Marked fish are not mixing at random. Compare Schumacher and Eschmeyer's interval."
        )
        found.append(Check("Mixing", chdtrc(spare, chi_square) >= 0.01, figure, advice, "poor-fit"))
    return found


def seasonal(fit: Seasonal, options: Options) -> list[Check]:
    data, found = fit.data, fit.counted.sum(axis=0)[fit.used]
    seasons = data.seasons[fit.used]

    def check(name: str, failed: np.ndarray, what: str, advice: str, status: str) -> Check:
        names = [label(season) for season in seasons[failed]]
        figure = f"{what} in {joined(names)}." if names else f"No season has {what.lower()}."
        return Check(name, not names, figure, advice, status, {"index": names})

    rate = options.natural_mortality
    checks = [
        check(
            "Recaptures", found == 0, "Zero recaptures", "N has no upper limit.", "not-identifiable"
        ),
        check(
            "Few recaptures",
            (found > 0) & (found < FEW),
            f"Only 1 to {FEW - 1} recaptures",
            "The intervals allow for that.",
            "few-tags",
        ),
        check(
            "Catch",
            fit.abundance[:, 0] < np.fmax(data.catch, data.scanned)[fit.used],
            "An abundance below the catch",
            "The losses of tags that were given may be too high.",
            "poor-fit",
        ),
    ]
    if len(data.seasons) > 1:
        figure = "None was given, so it is taken as 0." if rate is None else f"Given as {rate:g}."
        advice = "Abundance is then too high: set natural_mortality."
        checks.append(Check("Natural mortality", rate is not None, figure, advice))
    if not data.by_release and (early := data.recaptured.sum() - fit.counted.sum()):
        figure = f"{early:g} recaptures in the first season were not used."
        advice = "Later seasons may hold such fish too: give release_season, or set same_season."
        checks.append(Check("Recaptures within a season", False, figure, advice))
    return checks + (_by_time_at_liberty(fit) if data.by_release else [])


def _by_time_at_liberty(fit: Seasonal) -> list[Check]:
    """A score test of whether old tags come back in their share of those at large."""
    at_large = np.maximum(fit.at_large, 0)
    share = at_large / np.maximum(at_large.sum(axis=0), 1e-12)
    lag = fit.data.seasons - fit.data.seasons[:, None]
    lag = lag - (share * lag).sum(axis=0)
    information = fit.counted.sum(axis=0) @ (share * lag**2).sum(axis=0)
    if information < 1:
        return []
    z = np.sum(fit.counted * lag) / np.sqrt(information)
    figure = f"Old tags come back {'less' if z < 0 else 'more'} than expected, by {abs(z):.1f} SE."
    advice = f"Mortality and shedding may be {'higher' if z < 0 else 'lower'} than was given."
    return [Check("Loss of tags", abs(z) < 2.576, figure, advice, "poor-fit")]
