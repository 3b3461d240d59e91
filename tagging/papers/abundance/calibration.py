"""One trial of the coverage study for the estimates of abundance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, logit

from tagging.io.dataset import Dataset
from tagging.methods import estimates
from tagging.methods.abundance.call import fit_abundance
from tagging.papers import Trial
from tagging.papers.abundance import standin

DATA_SETS = 500
DESIGN = (
    "600 fish caught one by one on ten unequal occasions (about 40 recaptures), on four (about 9) "
    "and on two (about 12). By season: 40,000 fish with mortality, shedding and recruits, 60% of "
    "the catch scanned, and a reporting rate that is estimated with error."
)
#: The occasions, and the share of the fish caught on each.
_PONDS: dict[str, Any] = {
    "ten occasions": (),
    "few recaptures": (4, 0.05),
    "two occasions": (2, 0.14),
}
_REPORTING_SD = 0.3


def trial(seed: int) -> Iterator[Trial]:
    """A closed population with no recapture gives no estimate, and counts as a miss."""
    for name, design in _PONDS.items():
        rows = standin.simulate(seed, *design)
        if not rows.recaptured.any():
            yield Trial(f"preferred, {name}", "N", standin.ABUNDANCE, np.nan, np.nan, np.nan)
            continue
        fit = fit_abundance(Dataset("occasions", {"occasions": rows}))
        for row in estimates.each(fit.estimates.query("index == ''")):
            estimator = "preferred" if row.preferred else row.model
            yield Trial.of(f"{estimator}, {name}", "N", standin.ABUNDANCE, row)
    error = np.random.default_rng([seed, 1]).normal(0, _REPORTING_SD)
    fit = fit_abundance(
        Dataset("seasons", {"seasons": standin.seasons(seed).assign(line=0)}),
        reporting=expit(logit(standin.REPORTING) + error),
        reporting_sd=_REPORTING_SD,
        **standin.LOSSES,
    )
    for name, season in ("N in the second season", 2016), ("N in the last season", 2020):
        yield Trial.of("preferred, by season", name, standin.STOCK, fit.estimate("N", index=season))
