"""Do the intervals for total mortality, and for its parts, cover the truth?"""

from tagging.methods.multispecies.comparison import compare
from tagging.methods.multispecies.declarations import MODELS
from tagging.methods.multispecies.fit import fit_models
from tagging.methods.multispecies.layout import ATTRITION, FISHING
from tagging.methods.multispecies.profiles import limits, profiles
from tagging.papers import Trial
from tagging.papers.multispecies.standin import printed_quantities, simulated_counts

DATA_SETS = 200
DESIGN = (
    "43,016 independent fish in eight strata are followed for 12 months under the published "
    "estimates of model B, and all six models are fitted and averaged."
)


def trial(seed: int) -> list[Trial]:
    """Model-averaged Z and its ratios, and the parts of Z under the true model."""
    counts = simulated_counts(12, seed)
    comparison = compare(fit_models(counts, MODELS, starts=6, seed=seed))
    true = printed_quantities("B")
    z = {key: true[cell][0, [ATTRITION, FISHING]].sum() for key, cell in comparison.cells.items()}
    rows = []
    for row in comparison.total_mortality.query("model == 'average'").itertuples():
        name = f"Z, {row.species}, period {row.period}"
        truth = z[row.species, row.period]
        rows.append(Trial("model average", name, truth, row.estimate, row.lower, row.upper))
    for row in comparison.ratios.query("model == 'average'").itertuples():
        name = f"Z2/Z1, {row.species}"
        truth = z[row.species, row.period] / z[row.species, row.since]
        rows.append(Trial("model average", name, truth, row.estimate, row.lower, row.upper))
    layout = comparison.fits["B"].layout
    parts = comparison.parameters("B").assign(truth=true[layout.rows, layout.kinds])
    for row in parts.query("parameter == 'attrition'").itertuples():
        name = f"attrition, {row.group}"
        rows.append(Trial("model B, Wald", name, row.truth, row.estimate, row.lower, row.upper))
    for row in limits(profiles(comparison, "B", [("SKJ", "1")])).itertuples():
        _, attrition, fishing, *_ = true[comparison.cells[row.species, row.period]][0]
        truth = {"attrition": attrition, "fishing_mortality": fishing}.get(
            row.parameter, attrition + fishing
        )
        name = f"{row.parameter.replace('_', ' ')}, {row.species}, period {row.period}"
        rows.append(Trial("model B, profile", name, truth, row.estimate, row.lower, row.upper))
    return rows
