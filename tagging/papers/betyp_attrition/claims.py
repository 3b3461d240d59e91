"""The paper's results beside those of the records, or of the stand-in."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Untestable, Within
from tagging.methods.attrition.fit import AttritionFit, Interval
from tagging.methods.attrition.matching import UNMATCHED, Shortfall
from tagging.methods.attrition.replicates import Replicates
from tagging.methods.attrition.tables import NAMES
from tagging.papers.betyp_attrition.printed import (
    BETYP,
    CONVENTIONAL,
    STATISTICS,
    TABLE_1,
    mean,
    number,
    text_claim,
)

#: For descriptions of the data, which are a later edition of the paper's records. No principle
#: gives this margin: it was set with the numbers in view, and every claim under it says so.
DESCRIPTION = Margin(relative=0.05)


def data_claims(tunas: pd.DataFrame, basis: str) -> list[Claim]:
    """The paper's description of its releases, given the tunas of every species."""
    bigeye = tunas.query("species == 'BET'")
    skipjack = tunas.query("species == 'SKJ'")
    found = {}
    for name in (CONVENTIONAL, BETYP):
        own = bigeye[bigeye.tag_type == name]
        tags = name.lower()
        found[f"released_{tags}"] = len(own)
        found[f"returned_{tags}"] = 100 * own.recovered.mean()
        found[f"tunas_{tags}"] = sum(tunas.tag_type == name)
    for name, fish in {"bigeye": bigeye, "skipjack": skipjack}.items():
        found[f"returned_{name}"] = 100 * fish.recovered.mean()
        found[f"length_mean_{name}"] = fish.release_length.mean()
        found[f"length_sigma_{name}"] = fish.release_length.var()
    found["length_limit_bigeye"] = bigeye.release_length.max()
    after = "The margin was set after seeing the numbers"
    variance = f"Ours is the variance in cm²: the printed σ is far too large for an SD. {after}"
    circular = Untestable("We recognised the Betyp series by this count, so it cannot test it")
    median = skipjack.release_length.median()
    most = Holds(
        median > number("length_limit_skipjack"), "more than half of the skipjack were longer"
    )
    return [
        text_claim("released_betyp", found.pop("released_betyp"), basis, circular),
        *(
            text_claim(key, value, basis, DESCRIPTION, variance if "sigma" in key else after)
            for key, value in found.items()
        ),
        text_claim("length_limit_skipjack", median, basis, most, "Median"),
    ]


def published_effects() -> dict[str, float]:
    """The paper's two differences between the tags, on the scales of our estimates.

    The extra initial loss is the 1 − (1 − α_b)/(1 − α_c) that Table 1's means imply.
    """
    kept = (1 - mean("initial_loss", BETYP)) / (1 - mean("initial_loss", CONVENTIONAL))
    return {
        "extra_initial_loss": 1 - kept,
        "extra_continuous_loss": number("extra_continuous_loss"),
    }


def effect_rule(ours: Interval, published: float) -> Holds | Untestable:
    """Whether our interval holds the paper's effect; no test if it also holds no effect at all."""
    holds = ours.holds(published)
    if np.isnan(ours.lower):
        return Untestable("Our estimate has no interval")
    if holds and ours.holds(0):
        return Untestable("Our 95% interval holds both the paper's value and zero")
    return Holds(holds, "our 95% interval holds the paper's value and excludes zero")


def effect_claims(free: AttritionFit, basis: str, suffix: str = "") -> list[Claim]:
    """The two effects of the Betyp tag. ``suffix`` names another selection of records."""
    initial, continuous = free.estimates.values()
    implied, extra = published_effects().values()
    claim = partial(text_claim, basis=basis, suffix=suffix)
    unsettled = Untestable("Our 95% interval holds zero, so this is neither shown nor refuted")
    return [
        claim(
            "extra_initial_loss",
            100 * initial.estimate,
            rule=effect_rule(initial, implied),
            note=f"Ours is {initial:.1%}. It is a share of the conventional tags kept; on that "
            f"scale the paper's value, which is the one judged, is {implied:.1%}",
        ),
        claim(
            "extra_continuous_loss",
            continuous.estimate,
            rule=effect_rule(continuous, extra),
            note=f"Ours is {continuous:.2f}, from {free.returns.horizon_months:g} months of "
            "returns",
        ),
        *(
            Claim(
                f"Betyp tags have a higher {kind} loss{suffix}",
                "Section 5",
                "yes",
                f"{estimate:.2f}",
                basis,
                unsettled
                if estimate.holds(0)
                else Holds(estimate.lower > 0, "our 95% interval lies above zero"),
            )
            for kind, estimate in (("initial", initial), ("continuous", continuous))
        ),
    ]


def design_claims(free: AttritionFit, matched: Mapping[str, Shortfall], basis: str) -> list[Claim]:
    """That the model fits, and that the two tags went on like fish."""
    match = list(matched)[-1]
    crude = matched[UNMATCHED].estimate.estimate
    closest = matched[match].estimate
    return [
        Claim(
            "The model fits the returns",
            "Figure 4",
            "good fit",
            f"χ² {free.chi_square:.1f} on {free.degrees_of_freedom} df",
            basis,
            Holds(free.p_value > 0.05, "Pearson's test has p above 0.05"),
        ),
        Claim(
            "Both tags had the same chance of recapture at release",
            "Section 2.1",
            "assumed",
            f"shortfall {crude:.2f}; matched {closest:.2f}",
            basis,
            Holds(
                closest.holds(crude),
                f"the shortfall of all fish lies in the interval of those matched on {match}",
            ),
            "It rests on our inference of which series is the Betyp tag",
        ),
    ]


def bootstrap_claims(replicates: Replicates, determined: np.ndarray, basis: str) -> list[Claim]:
    """Table 1, and the text's figures for M. ``determined`` follows the order of the draws."""
    ours = replicates.summary()
    identified = dict(zip(replicates.draws, determined, strict=False))
    note = "Ours follows the start of the search"
    found = []
    for key, row in TABLE_1.iterrows():
        parameter, tag_type = key
        name = f"{NAMES[parameter]}, {tag_type}".removesuffix(", ")
        within = Within(float(row.lower), float(row.upper))
        for statistic, words in STATISTICS.items():
            rule = within if statistic in ("mean", "median") else Rounding()
            found.append(
                Claim(
                    f"{name}: {words}",
                    "Table 1",
                    row[statistic],
                    ours[statistic][key],
                    basis,
                    rule,
                    note,
                    identified[key],
                )
            )
    spread = pd.Series(replicates.natural_mortality).describe()
    text = {
        "m_mean": "mean",
        "m_median": "50%",
        "m_first_quartile": "25%",
        "m_third_quartile": "75%",
    }
    unseen = Untestable("It is read from a histogram that the paper does not print")
    advice = Untestable("It is advice drawn from the estimate of M, not a computed result")
    return [
        *found,
        *(
            text_claim(key, spread[statistic], basis, Rounding(), note, identified["M", ""])
            for key, statistic in text.items()
        ),
        text_claim("m_likely_lower", None, basis, unseen),
        text_claim("m_likely_upper", None, basis, unseen),
        text_claim("m_recommended", None, basis, advice),
    ]
