"""The paper's printed numbers, and the claims that can be checked from them alone."""

from functools import cache, partial

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Test, Untestable, printed
from tagging.inference.sir import LogLikelihood, quantile_likelihood
from tagging.methods.attrition.tables import LABELS, SPREAD
from tagging.methods.attrition.updating import priors
from tagging.papers import published
from tagging.text import Limits

TABLE_1 = published("betyp-attrition", "table1", "parameter", "tag_type")
TABLE_2 = published("betyp-attrition", "table2", "prior")
TEXT = published("betyp-attrition", "text", "key")
_INPUTS = published("betyp-attrition", "input-natural-mortality", "species")
PRIOR_RANGE = [float(_INPUTS.lower["BET"]), float(_INPUTS.upper["BET"])]
STATISTICS = {"mean": "mean", "median": "median", "lower": "lower limit", "upper": "upper limit"}
SMOOTH = "a smooth curve"
CONVENTIONAL = "conventional"
BETYP = "Betyp"
#: The paper's number of bootstrap replicates, and the levels of the quantiles of M it prints.
REPLICATES = 500
_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_BOOTSTRAPS = 2000


def number(key: str) -> float:
    """A number of the paper's text."""
    return float(printed(TEXT.value[key]))


def mean(parameter: str, tag_type: str = "") -> float:
    """A mean of Table 1."""
    return float(TABLE_1["mean"][parameter, tag_type])


def text_claim(
    key: str,
    computed: float | None,
    basis: str,
    rule: Test | Untestable,
    note: str = "",
    identifiable: bool = True,
    suffix: str = "",
) -> Claim:
    """The claim about one number of the paper's text."""
    name, source, value = TEXT.loc[key]
    return Claim(name + suffix, source, value, computed, basis, rule, note, identifiable)


def likelihoods() -> dict[str, LogLikelihood]:
    """The distribution of the paper's bootstrapped M, rebuilt in two ways from five quantiles."""
    _, median, lower, upper = TABLE_1.loc["M", ""].astype(float)
    quantiles = [lower, number("m_first_quartile"), median, number("m_third_quartile"), upper]
    return {
        SMOOTH: quantile_likelihood(_LEVELS, quantiles),
        "straight lines": quantile_likelihood(_LEVELS, quantiles, smooth=False),
    }


@cache
def open_ranges() -> pd.DataFrame:
    """What the printed quantiles leave open: a ``lower`` and ``upper`` by prior and statistic.

    The paper weighted its priors with 500 replicates, of which five quantiles are known. Many
    such sets are drawn, each with those quantiles, from both curves through them. The range holds
    the central 95% of each curve's results. Its draws are fixed, so no verdict follows the seed.
    """
    rng = np.random.default_rng(0)
    grid = np.linspace(0, 1.2, 12_001)
    edges = np.array([0, *_LEVELS, 1])
    between = np.diff(np.round(REPLICATES * edges)).astype(int)
    starts, ends = np.repeat([edges[:-1], edges[1:]], between, axis=1)
    results = {}
    for curve, likelihood in likelihoods().items():
        mass = np.exp(likelihood(grid))
        levels = np.sort(rng.uniform(starts, ends, (_BOOTSTRAPS, REPLICATES)))
        sets = np.interp(levels, mass.cumsum() / mass.sum(), grid)
        for name, prior in priors(PRIOR_RANGE).items():
            weighted = {"axis": 1, "weights": prior.pdf(sets)}
            results[curve, name, "mean"] = np.average(sets, **weighted)
            for statistic, level in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
                results[curve, name, statistic] = np.quantile(
                    sets, level, method="inverted_cdf", **weighted
                )
    ranges = pd.DataFrame(results).quantile([0.025, 0.975]).T.groupby(level=[1, 2])
    return ranges.agg(lower=(0.025, "min"), upper=(0.975, "max"))


def beside_table_1(ours: pd.DataFrame) -> pd.DataFrame:
    """Table 1 beside the summary of a bootstrap."""
    return pd.DataFrame(
        {
            "Quantity": LABELS[key[0]],
            "Tag type": key[1],
            "Published": Limits(*row[SPREAD].astype(float)),
            "Ours": Limits(*ours.loc[key, SPREAD]),
        }
        for key, row in TABLE_1.iterrows()
    )


def beside_table_2(ours: pd.DataFrame) -> pd.DataFrame:
    """A summary of posteriors, under the rows of Table 2."""
    return pd.concat([pd.concat({"Table 2, as printed": TABLE_2.astype(float)}), ours])


def posterior_claims(
    summary: pd.DataFrame, basis: str, note: str, identifiable: bool = True
) -> list[Claim]:
    """Table 2 and the modes of Figures 5 and 6, beside a summary of posteriors by prior."""
    found = []
    for prior in TABLE_2.index:
        for statistic, words in STATISTICS.items():
            value = TABLE_2[statistic][prior]
            lower, upper = open_ranges().loc[prior, statistic]
            rule = Holds(
                Rounding().passes(value, np.clip(float(value), lower, upper)),
                "the published value lies in the range that the printed quantiles leave open "
                f"({lower:.3f} to {upper:.3f})",
            )
            name = f"Posterior {words} of M, {prior} prior"
            ours = summary[statistic][prior]
            found.append(Claim(name, "Table 2", value, ours, basis, rule, note, identifiable))
        peak = Untestable("A mode depends on how the draws were smoothed, which is not stated")
        found.append(text_claim(f"mode_{prior}", summary["mode"][prior], basis, peak, note))
    return found


def arithmetic_claims() -> list[Claim]:
    """Numbers of the text that follow from the tables."""
    posterior = TABLE_2.astype(float)
    means = TABLE_1["mean"].astype(float)
    initial, initial_betyp = 100 * means["initial_loss"][[CONVENTIONAL, BETYP]]
    continuous, continuous_betyp = means["continuous_loss"][[CONVENTIONAL, BETYP]]
    gap = initial_betyp - initial
    extra = continuous_betyp - continuous
    returned = np.average(
        [number("returned_conventional"), number("returned_betyp")],
        weights=[number("released_conventional"), number("released_betyp")],
    )
    prior = priors(PRIOR_RANGE)["normal"]
    skipjack = float(_INPUTS.average["SKJ"])
    # By how they follow.
    exact = {
        "The difference of the two α in Table 1": {"extra_initial_loss": gap},
        "The difference of the two λ in Table 1": {"extra_continuous_loss": extra},
        "From Table 1": {
            "initial_loss_conventional": initial,
            "initial_loss_betyp": initial_betyp,
            "continuous_loss_conventional": continuous,
            "continuous_loss_betyp": continuous_betyp,
            "initial_loss_discussion": initial / 100,
            "continuous_loss_discussion": continuous,
            "m_mean": mean("M"),
            "m_median": float(TABLE_1["median"]["M", ""]),
        },
        "From each type's releases and return rate": {"returned_bigeye": returned},
        "The middle of the prior range": {"prior_mean": prior.mean()},
        "The prior range taken as a 95% interval": {"prior_sd": prior.std()},
        "The lower median of Table 2": {"posterior_centre_lower": posterior["median"].min()},
        "The higher median of Table 2": {"posterior_centre_upper": posterior["median"].max()},
        "The mean over the two priors of Table 2": {
            "posterior_lower": posterior.lower.mean(),
            "posterior_upper": posterior.upper.mean(),
        },
    }
    basis = "published-tables"
    rough = partial(text_claim, basis=basis, rule=Margin(absolute=5))
    return [
        *(
            text_claim(key, value, basis, Rounding(), note)
            for note, values in exact.items()
            for key, value in values.items()
        ),
        rough("extra_initial_loss_rounded", gap, note="From Table 1, to the nearest ten"),
        rough(
            "increase_bigeye",
            100 * extra / mean("M"),
            note="With the mean M of Table 1, to the nearest ten",
        ),
        rough(
            "increase_skipjack",
            100 * extra / skipjack,
            note=f"With the quoted average M of {skipjack}, to the nearest ten",
        ),
    ]
