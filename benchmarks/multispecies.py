"""How long the multispecies analysis takes, with its searches and profiles."""

from measure import report, timed

import tagging
from tagging.io.public import sources
from tagging.methods.multispecies.options import Options
from tagging.papers.multispecies import STUDY, data

basis = "simulated" if sources.missing(STUDY.sources) else "real"
dataset = data.load(basis, Options())
fit, seconds = timed(lambda: tagging.fit_multispecies(dataset))
report(
    f"multispecies: within place, six models and profiles, {basis} data", seconds, "s", at_most=20
)
fewest = min(each.hits for each in fit.details.comparison.fits.values())
report("multispecies: fewest starts that reached a model's best optimum", fewest)
