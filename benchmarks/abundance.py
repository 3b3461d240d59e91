"""Time the estimates of abundance on simulated catches."""

from functools import partial

from small_fits import first_call, loaded

import tagging
from tagging.papers.abundance import standin

if __name__ == "__main__":
    first_call("fit_abundance", "abundance-simulated.csv")
    closed, seasons = map(tagging.read, (standin.simulate(1, 20, 0.05, 500), standin.seasons(1)))
    loaded("fit_abundance: 20 occasions", partial(tagging.fit_abundance, closed))
    fit = partial(tagging.fit_abundance, natural_mortality=0.2, reporting=0.8, reporting_sd=0.3)
    loaded("fit_abundance: six seasons", partial(fit, seasons))
