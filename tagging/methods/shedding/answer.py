"""The answer in words."""

from collections.abc import Sequence

import numpy as np

from tagging.methods.shedding.data import DAYS_PER_YEAR
from tagging.methods.shedding.priors import INFORMATIVE
from tagging.methods.shedding.species import POOR, Bayes, Species
from tagging.text import figures, interval, joined

_MOST_NAMED = 3


def answer(species: Sequence[Species], bayes: Bayes | None) -> list[str]:
    known = [each for each in species if each.best.trustworthy or each.preferred.posterior]
    if not known:
        return [f"These recaptures do not determine the rate of shedding. {species[0].best.reason}"]
    return [_rates(known, len(species)), _limits(species), _posterior(bayes) if bayes else ""]


def _of(some: Sequence[Species], among: Sequence[Species]) -> str:
    names = (
        joined(each.name for each in some) if len(some) <= _MOST_NAMED else f"{len(some)} species"
    )
    return f" for {names}" * (len(among) > 1)


def _rates(known: Sequence[Species], total: int) -> str:
    at_once = 100 * (1 - np.array([each.preferred.values["alpha"] for each in known]))[:, [0, 2, 1]]
    later = np.array([each.preferred.values["lambda"] for each in known])
    lead = "With your prior, " if known[0].preferred.posterior else ""
    if len(known) == 1:
        first, limits = interval(*at_once[0]).split(" ", 1)
        lead = lead or f"For {known[0].name}, " * (total > 1)
        return (
            f"{lead or 'An estimated '}{first}% of tags are lost at once (95% interval "
            f"{limits[1:-1]}%), and the rest at a rate of {interval(*later[0])} a year."
        )

    def between(values: np.ndarray, unit: str = "") -> str:
        ends = values[:, 0].min(), values[:, 0].max(), values[:, 1].min(), values[:, 2].max()
        low, high, lower, upper = (figures(end) if end else "0" for end in ends)
        return f"{low} to {high}{unit} (95% limits {lower} to {upper}{unit})"

    return (
        f"{lead or 'Depending on species, '}{between(at_once, '%')} of tags are lost at once, and "
        f"the rest at a yearly rate of {between(later)}."
    )


def _limits(species: Sequence[Species]) -> str:
    """What the recaptures show beyond the two figures, and how far they reach."""

    def differ(what: str) -> list[Species]:
        return [s for s in species if s.tags and s.tags.what == what and s.tags.p_value < POOR]

    found = {
        "The rate changes with time at liberty": [s for s in species if s.changing],
        "Loss differs by the tag's type": differ("type"),
        "Loss differs by the tag's side": differ("side"),
        "A rate of zero cannot be ruled out": [
            s for s in species if s.preferred.values["lambda"][1] == 0
        ],
        "Curves with a changing rate have no finite optimum": [
            s for s in species if all(curve.fault for curve in s.curves)
        ],
    }
    days = max(each.longest for each in species) * DAYS_PER_YEAR
    more = "".join(f" {text}{_of(some, species)}." for text, some in found.items() if some)
    return f"No double-tagged fish came back after more than {days:,.0f} days.{more}"


def _posterior(bayes: Bayes) -> str:
    shown = bayes.stocks[:_MOST_NAMED]
    method = shown[0].method
    rates = joined(
        figures(group.marginal("lambda", method).mean) + f" for {group.species}" * (len(shown) > 1)
        for group in shown
    )
    driven = any(
        group.capped or (method == INFORMATIVE and (group.prior_decides or group.prior_share > 0.5))
        for group in shown
    )
    doubt = f", but that prior largely sets {'at least one' if len(shown) > 1 else 'it'}" * driven
    prior = method.removeprefix("bayes-")
    return f"For comparison, a Bayesian fit with the {prior} prior puts the rate at {rates}{doubt}."
