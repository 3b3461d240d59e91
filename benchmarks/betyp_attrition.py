"""The attrition model's fit with its 500 bootstrap replicates."""

from measure import report, timed

from tagging.io.public import sources
from tagging.methods.attrition.data import tabulate
from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.attrition.replicates import Replicates
from tagging.papers.betyp_attrition import STUDY, data, standin

basis = "simulated" if sources.missing(STUDY.sources) else "real"
fish = data.bigeye() if basis == "real" else standin.simulate(seed=1)
returns = tabulate(fish, horizon_months=data.HORIZON_MONTHS)
(fitted, replicates), seconds = timed(
    lambda: (AttritionFit(returns), Replicates(returns, 500, seed=1))
)
converged = int(fitted.converged) + int(replicates.converged.sum())
report(f"betyp-attrition: fit and 500 replicates, {basis} data", seconds, "s", at_most=5)
report("betyp-attrition: fits that converged", converged, at_least=501)
