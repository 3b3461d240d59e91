"""One trial of the coverage study for the estimates of abundance."""

import numpy as np
from scipy.special import expit, logit

from tagging.io.dataset import Dataset
from tagging.methods.abundance import fit, simulate
from tagging.methods.abundance.data import occasions, seasons
from tagging.methods.abundance.options import Options
from tagging.methods.abundance.seasonal import by_season
from tagging.papers import Trial
from tagging.papers.abundance import standin

DATA_SETS = 1000
DESIGN = (
    "600 fish caught one by one on ten unequal occasions (about 40 recaptures), on four (about 9) "
    "and on two (about 12). By season: 40,000 fish with mortality, shedding and recruits, 60% of "
    "the catch scanned, and a reporting rate that is estimated with error."
)


def trial(seed: int) -> list[Trial]:
    """A closed population with no recapture gives no estimate, and counts as a miss."""
    size, trials = standin.ABUNDANCE, []
    for name, rows in {
        "ten occasions": standin.simulate(seed),
        "few recaptures": simulate.occasions(seed, size, 4, 0.05),
        "two occasions": simulate.occasions(seed, size, 2, 0.14),
    }.items():
        if not rows["recaptured"].any():
            trials.append(Trial(f"preferred, {name}", "N", size, np.nan, np.nan, np.nan))
            continue
        labels, samples = occasions(Dataset("occasions", {"occasions": rows}))
        trials.append(Trial(f"preferred, {name}", "N", size, *fit.hypergeometric(samples)))
        others = (
            fit.several_samples(labels, samples) if len(labels) > 1 else fit.two_samples(samples)
        )
        for row, _ in zip(others, range(3), strict=False):
            trials.append(Trial(f"{row.model}, {name}", "N", size, *row[4:7]))
    reporting = expit(logit(0.8) + np.random.default_rng([seed, 1]).normal(0, 0.3))
    options = Options(
        natural_mortality=0.2,
        shedding_rate=0.05,
        tagging_mortality=0.1,
        reporting=float(reporting),
        reporting_sd=0.3,
    )
    rows = simulate.seasons(seed).assign(line=0)
    found = by_season(seasons(Dataset("seasons", {"seasons": rows})), options, "")
    for name, place in (("N in the second season", 0), ("N in the last season", -1)):
        trials.append(Trial("preferred, by season", name, 40_000, *found.abundance[place]))
    return trials
