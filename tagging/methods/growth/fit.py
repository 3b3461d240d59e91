"""Fabens's and Francis's models step by step, the preferred model, and Laslett's."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tagging.inference.intervals import Interval
from tagging.inference.profile import curvature
from tagging.methods.growth.search import Curve, Search, Terms
from tagging.models import laslett
from tagging.models.increments import LATE, Increments, growing_time, likelihood

PREFERRED = "individual-linf"
_SEASON = {"sine": 0.0, "cosine": 0.0}
_NU = {"nu2": 0.05}
#: Francis's models: the simpler one that each starts from, and the terms that it adds to it.
STEPS = {
    "francis-s-nu": ("fabens", _NU),
    "francis-s-nu-m": ("francis-s-nu", {"m": 0.0}),
    "francis-s-nu-m-p": ("francis-s-nu-m", {"p": 0.03}),
    "francis-s-nu-season": ("francis-s-nu", _SEASON),
    "francis-s-nu-m-p-season": ("francis-s-nu-m-p", _SEASON),
}
_FISH_PER_PARAMETER = 2
#: With fewer fish than this, no second stanza and no late dates are looked for.
_FISH_FOR_SHAPE = 40
#: A season needs this share of the fish dated, and some at liberty for part of a year.
_LEAST_DATED = 0.9
_LEAST_SEASON = 0.01
#: The prior SD of the bias in measurement, as a share of the mean length.
_BIAS_SD = 0.02
#: The priors of ``link`` and ``error`` have this share of the largest effect that the scatter
#: allows as both mean and SD. So none of it, and most or all of it, are within about one SD.
_LINK_SHARE = 0.55
_ERROR_SHARE = 0.35
#: How many lengths a change of stanza is tried at, and the steps of each trial.
_SWITCHES = 5
_TRIAL_STEPS = 4
_K_OF_STANZAS = (0.01, 20)
#: The gain in log-likelihood that shows late dates. Right dates give it in about 1 study in 30.
_LATE_GAIN = 3.0
_MOST_SWITCH_CV = 0.15
#: The greatest odds of each delay. Beyond them, slow fish would be taken for late dates.
_MOST_LATE = (0.8, 0.4, 0.2, 0.1)
#: Laslett's L∞ is sought up to this multiple of the longest fish.
_FURTHEST = 5
#: The terms that set the mean growth of a tagged fish, in the order that ``mean_growth`` takes.
_OF_MEAN = ("rate", "k", "link", "slowing", "switch")


def _search(fish: Increments, **priors: tuple[float, float]) -> Search:
    lengths = [fish.length[fish.tagged], fish.last[fish.tagged]]
    bounds = {
        "k": (-3, 20),
        "p": (0, 0.5),
        "slowing": (-3, 0.9),
        "switch": np.quantile(lengths, [0.05, 0.95]) - fish.centre,
        **dict.fromkeys(("s2", "s2_aged"), (fish.least_variance, np.inf)),
        "switch2": (0, (_MOST_SWITCH_CV * fish.centre) ** 2),
        **dict.fromkeys(("nu2", "tau2", "fading"), (0, np.inf)),
        **{name: (0, odds) for name, odds in zip(LATE, _MOST_LATE, strict=True)},
    }
    return Search(fish, bounds, priors)


def _rough(fish: Increments) -> Terms:
    """Start values from medians, which outliers do not move."""
    later = fish.years >= np.median(fish.years[fish.years > 0])
    k = min(0.2, 1 / np.median(fish.years[later]))
    time = growing_time(k, fish.years)
    rate = np.median(fish.increment[later] / time[later])
    s2 = np.median((fish.increment - rate * time) ** 2) + 2 * fish.least_variance
    return {"rate": rate, "k": k, "s2": s2}


def stepwise(fish: Increments) -> dict[str, Curve]:
    """Those of ``STEPS`` that the fish are enough for, and dated for if they have a season."""
    search = _search(fish)
    rough = _rough(fish)
    curves = {"fabens": search.fit(rough)}
    dated = np.isfinite(fish.released).mean() > _LEAST_DATED
    seasonal = dated and np.abs(fish.season).max() > _LEAST_SEASON
    for name, (before, added) in STEPS.items():
        if before not in curves or (added is _SEASON and not seasonal):
            continue
        starts = [curves[before].terms | added]
        # Outliers can lead the simpler model far astray, and give the likelihood a second peak.
        if added.keys() & {"nu2", "p"}:
            starts.append(dict.fromkeys(starts[0], 0.0) | rough | _NU | added)
        if len(fish) >= _FISH_PER_PARAMETER * len(starts[0]):
            curves[name] = search.fit(*starts)
    return curves


def preferred(fish: Increments, steps: dict[str, Curve]) -> Curve:
    """Fish differ in L∞, which may show in their length at release, itself measured with error.

    A season, a second stanza and late dates are each added if the fish show them.
    """
    search = _search(
        fish, m=(0, _BIAS_SD * fish.centre), fading=(0, 1 / fish.years[fish.tagged].mean())
    )
    plain = steps.get("francis-s-nu-m-p", steps["francis-s-nu"])
    seasonal = steps.get("francis-s-nu-m-p-season", plain)
    start = plain.terms | {"m": 0, "p": plain.terms.get("p") or 0.01}
    start.update(tau2=start.pop("nu2") * start["rate"] ** 2, fading=0)
    # What BIC asks of two more terms.
    bic = np.log(len(fish))
    if plain.nll - seasonal.nll > bic:
        start |= {name: seasonal[name] for name in _SEASON}
    if not fish.tagged.all():
        start.update(a0=0, s2_aged=fish.increment[~fish.tagged].var() + start["s2"])
    _, terms = search.descend(start)
    search = _with_priors(search, terms)
    nll, terms = search.descend(
        terms | {name: search.priors[name][0] for name in ("link", "error")}
    )
    if len(fish) >= _FISH_FOR_SHAPE:
        shortest, longest = search.bounds["switch"]
        switches = np.linspace(shortest, longest, _SWITCHES + 2)[1:-1]
        of_two = replace(search, bounds=search.bounds | {"k": _K_OF_STANZAS})
        start = _best_switch(of_two, terms | {"slowing": 0.2, "switch2": 1}, switches)
        nll_of_two, stanzas = of_two.descend(start)
        if nll_of_two < nll - bic:
            search = _with_priors(of_two, stanzas)
            nll, terms = search.descend(stanzas)
        nll_if_late, late = search.descend(terms | dict.fromkeys(LATE, 0.02))
        if nll_if_late < nll - _LATE_GAIN:
            terms = late
    return _with_priors(search, terms).fit(terms)


def _best_switch(search: Search, start: Terms, switches: np.ndarray) -> Terms:
    """The best of a few steps with the change of stanza held at each of some places."""
    trials = []
    for switch in switches:
        held = replace(search, bounds=search.bounds | {"switch": (switch, switch)})
        trials.append(held.descend(start | {"switch": switch}, _TRIAL_STEPS))
    return min(trials, key=lambda trial: trial[0])[1]


def _with_priors(search: Search, terms: Terms) -> Search:
    """Give ``link`` and ``error`` priors that reach as far as the scatter of a fit allows."""
    fish = search.fish
    k = terms["k"]
    weights = likelihood(fish, **terms).inlier * fish.tagged + 1e-9
    spread = np.cov(fish.length, aweights=weights) + terms["s2"] / 100
    # k L∞, over the mean length.
    pace = max(terms["rate"] / fish.centre + max(k, 0), 1e-8)
    # For fish tagged at random ages, L∞ explains a share R² of the variance of length, and its
    # variance at a given length is the part left: R² (1 − R²) = left.
    variances = np.diag(curvature(search.derivatives(terms)[2]).covariance)
    tau2 = terms["tau2"] + np.sqrt(variances[list(terms).index("tau2")])
    long = np.quantile(fish.years, 0.9)
    left = (
        tau2
        / spread
        * (growing_time(k + terms["fading"], long) / growing_time(k, long) / pace) ** 2
    )
    explained = (1 - np.sqrt(max(1 - 4 * left, 0))) / 2
    link = _LINK_SHARE * (explained * pace + 1e-4)
    error = _ERROR_SHARE * np.minimum(terms["s2"] / spread, 1)
    return replace(
        search,
        priors=search.priors | {"link": (link, link), "error": (error, error)},
        # Misfit must not be explained by long fish having a far lower L∞.
        bounds=search.bounds | {"link": (-link, np.inf)},
    )


def with_random_ages(best: Curve) -> Iterator[tuple[str, Curve]]:
    """Laslett's model with each curve in turn, started from the preferred fit."""
    fish = best.fish
    first = fish.length[fish.tagged]
    longest = fish.last.max()
    greatest = max(np.fmin(best.linf.estimate, 1.5 * longest), np.quantile(fish.last, 0.9))
    rate = best["rate"] * (1 - best.terms.get("slowing", 0) / 2)
    log_ages = np.log(_ages(first / greatest))
    start = {
        "log_linf": np.log(greatest),
        "log_k": np.log(np.clip(rate / (greatest - fish.centre), 0.01, 10)),
        "cv2": 0.005,
        "s2": best["s2"],
        "log_age": log_ages.mean(),
        "sd_log_age": log_ages.std() + 0.05,
    }
    if "a0" in best.terms:
        start.update(a0=0, s2_aged=best["s2_aged"] + best["s2"])
    bounds = best.search.bounds | {
        "log_linf": (-np.inf, np.log(_FURTHEST * longest)),
        "sd_log_age": (0.01, 3),
        **dict.fromkeys(("cv2", "switch"), (0, np.inf)),
        **dict.fromkeys(("log_k", "log_k1"), np.log([1e-3, 20])),
    }
    search = Search(fish, bounds, {}, laslett.likelihood)
    one = search.fit(start)
    yield "laslett", one
    lengths = np.quantile(np.append(first, fish.last), np.linspace(0.1, 0.9, _SWITCHES))
    switches = _ages(lengths / np.exp(one["log_linf"]))
    starts = [_best_switch(search, one.terms | {"log_k1": one["log_k"]}, switches)]
    if "slowing" in best.terms:
        # A sharp change of stanza is a peak too far from the one curve to be found from there.
        switch = _ages((fish.centre + best["switch"]) / greatest)
        log_k, log_k1 = np.log([best["k"], best["k"] * (1 - best["slowing"])])
        starts.append(start | {"log_k": log_k, "log_k1": log_k1, "switch": switch})
    yield "laslett-log-k", search.fit(*starts)


def _ages(share_of_linf: Any) -> Any:
    """Rough ages, as multiples of 1 / k."""
    return -np.log1p(-np.minimum(share_of_linf, 0.95))


def mean_growth(centre: float, lengths: Any, years: Any, *values: Any) -> np.ndarray:
    """The growth of fish of some true lengths in some years, with no season.

    ``values`` are those of rate and k, and then of any link, slowing and switch.
    """
    lengths, years = np.broadcast_arrays(lengths, years)
    fish = Increments(lengths, 0 * years, years, np.nan * years, centre)
    return likelihood(fish, s2=1, **dict(zip(_OF_MEAN, values, strict=False))).growth[0]


def yearly_growth(curve: Curve, lengths: Any) -> Interval:
    """The mean growth in a year of fish tagged at some lengths, with its 95% limits."""
    return curve.interval(partial(mean_growth, curve.fish.centre, lengths, 1), *_OF_MEAN)


def fabens(
    release_length: np.ndarray, years: np.ndarray, recapture_length: np.ndarray
) -> tuple[float, float, np.ndarray] | None:
    """L∞, k and their covariance by least squares, or None if no finite L∞ fits."""
    increment = recapture_length - release_length
    fish = Increments(release_length, increment, years, np.nan * years, release_length.mean())
    curve = _search(fish).fit(_rough(fish))
    rate, k, _ = curve.values
    if np.isnan(curve.linf.estimate) or curve.unidentified or not curve.converged:
        return None
    slopes = np.array([[1 / k, -rate / k**2, 0], [0, 1, 0]])
    return curve.linf.estimate, k, slopes @ curve.covariance @ slopes.T
