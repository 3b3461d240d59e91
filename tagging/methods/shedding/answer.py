"""The answer in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tagging.methods.shedding.data import DAYS_PER_YEAR
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.species import POOR, WITH_PRIOR, Species, most_recaptured
from tagging.text import interval, joined, species_name

_MOST_NAMED = 3


def answer(species: Sequence[Species]) -> Iterator[str]:
    """Of many species, it speaks of those with most recaptures."""
    stated = species[0].method == WITH_PRIOR
    known = [each for each in species if each.best.trustworthy or stated]
    if not known:
        yield f"These recaptures do not determine the rate of shedding. {species[0].best.reason}"
        return
    at_once = []
    later = []
    widened = []
    findings = defaultdict(list)
    for each in most_recaptured(known, _MOST_NAMED):
        of = _in([each.name])
        best, most, least = 100 * (1 - np.array(each.values["alpha"]))
        at_once.append(interval(best, least, most) + of)
        later.append(interval(*each.values["lambda"]) + of)
        if sets := joined(each.clusters.fits):
            widened.append(f"{np.sqrt(each.widening) - 1:.0%}{of} ({sets})")
        for text in _findings(each):
            findings[text].append(each.name)
    lead = "With your prior, the" if stated else "The"
    yield (
        f"{lead} percentage of tags lost at once is {joined(at_once)}. "
        f"The rest are shed at a yearly rate of {joined(later)}."
    )
    days = max(each.longest for each in species) * DAYS_PER_YEAR
    yield f"No double-tagged fish came back after more than {days:,.0f} days."
    for text, names in findings.items():
        yield f"{text}{_in(names)}."
    if widened:
        yield (
            "Fish tagged together may shed alike, which widens the intervals by up to "
            f"{joined(widened)}."
        )


def _in(species: list[str]) -> str:
    return "" if species == ["all"] else f" in {joined(map(species_name, species))}"


def _findings(each: Species) -> Iterator[str]:
    """What the recaptures show beyond the two figures."""
    if each.changing:
        yield "The rate changes with time at liberty"
    if each.tags and each.tags.p_value < POOR:
        yield f"Loss differs by the tag's {each.tags.what}"
    lower, upper = each.best.profile["lambda"]
    if 0 in (lower, each.values["lambda"][1]):
        yield "The recaptures cannot rule out a rate of zero"
    if upper == np.inf:
        yield "The recaptures set no upper limit to the rate"


def methods(species: Sequence[Species], options: Options) -> list[str]:
    """The model and the settings that were used."""
    estimator = "maximum likelihood, with profile-likelihood intervals"
    if species[0].method == WITH_PRIOR:
        priors = joined(map(str, species[0].posterior.priors))
        estimator = f"their posterior means, under the priors {priors}"
    allowance = "Fish were taken as independent."
    if options.overdispersion:
        allowance = f"Variances were multiplied by {options.overdispersion:g}."
    elif any(each.clusters.fits for each in species):
        allowance = "Variances allow for the scatter between recorded taggers, places or days."
    return [
        "Each tag was taken to stay in at tagging with probability α, and then to be shed at a "
        "constant rate λ ([Gaertner et al.](cite:shedding)). The likelihood of the number of tags "
        "on each double-tagged recapture was conditional on its time at liberty "
        f"([Barrowman and Myers](cite:barrowman1996)). α and λ were estimated by {estimator}. "
        f"{allowance} Weibull and gamma curves tested whether the rate was constant."
    ]
