"""The attrition model's fit with its 500 bootstrap replicates, compilation included."""

from measure import report, timed

from tagging.io.public import sources
from tagging.methods.attrition.fit import fit
from tagging.methods.attrition.replicates import bootstrap
from tagging.methods.attrition.returns import tabulate
from tagging.papers.betyp_attrition import STUDY, records, standin

basis = "simulated" if sources.missing(STUDY.sources) else "real"
fish = records.bigeye() if basis == "real" else standin.simulate(seed=1)
returns = tabulate(fish, horizon_months=records.HORIZON_MONTHS)
(fitted, replicates), seconds = timed(lambda: (fit(returns), bootstrap(returns, 500, seed=1)))
converged = int(fitted.converged) + int(replicates.converged.sum())
report(f"betyp-attrition: fit and 500 replicates, {basis} data", seconds, "s", at_most=5)
report("betyp-attrition: fits that converged", converged, at_least=501)
