"""Do the intervals for total mortality, and for its parts, cover the truth?"""

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.multispecies.comparison import compare
from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.data import prepare
from tagging.methods.multispecies.declarations import MODELS
from tagging.methods.multispecies.fit import fit_models
from tagging.methods.multispecies.layout import ATTRITION, FISHING
from tagging.methods.multispecies.options import Options
from tagging.methods.multispecies.places import within_place
from tagging.methods.multispecies.profiles import limits, profiles
from tagging.methods.multispecies.simulate import schools
from tagging.papers import Trial
from tagging.papers.multispecies.standin import as_table, printed_quantities, simulated_counts

DATA_SETS = 200
DESIGN = (
    "43,016 independent fish in eight strata are followed for 12 months under the published "
    "estimates of model B. In two more studies, fish are released in schools of 100, Z doubles "
    "from 2 to 4 in one place, a quiet place joins in period 2, and the records end seven months "
    "after the last release; in the second, the place tagged twice changes to a tag that is "
    "lost at 1 a year."
)
_COLUMNS = ["period", "location", "tag_type", "start", "released", "fishing", "attrition"]
_FIRST = ("1", "busy", "old", "2010-01-01", 3000, 1.0, 1.0)
_QUIET = ("2", "quiet", "old", "2020-01-01", 3000, 0.6, 0.6)
_STUDIES = {
    "new place": [_FIRST, ("2", "busy", "old", "2020-01-01", 3000, 3.0, 1.0), _QUIET],
    "new place and tag": [
        _FIRST,
        ("2", "busy", "new", "2020-01-01", 3000, 3.0, 2.0),
        _QUIET,
        ("2", "quiet", "new", "2020-01-01", 3000, 0.6, 1.6),
    ],
}


def trial(seed: int) -> list[Trial]:
    """The comparison within place in each study, and the six models' estimates."""
    counts, true = simulated_counts(12, seed), printed_quantities("B")
    z = dict(
        zip(
            counts.strata.itertuples(index=False), true[:, [ATTRITION, FISHING]].sum(1), strict=True
        )
    )
    guinea = Dataset("counts", {"counts": as_table(counts).query("location == 'Guinea'")})
    rows = []
    for change in within_place(
        prepare(guinea, 12, 5).rows, 12, Options(seed=seed), mixing=False
    ).changes:
        truth = z[change.species, "2", "Guinea"] / z[change.species, "1", "Guinea"]
        rows.append(Trial("preferred", f"Z2/Z1, {change.species}", truth, *change.ratio))
    for number, (name, design) in enumerate(_STUDIES.items()):
        rng = np.random.default_rng([seed, number])
        fish = schools(pd.DataFrame(design, columns=_COLUMNS), rng, "2020-10-31")
        prepared = prepare(Dataset("fish", {"fish": fish}), 12, 5)
        within = within_place(prepared.rows, 12, Options(seed=seed), mixing=False)
        rows.append(Trial(f"preferred, {name}", "Z2/Z1", 2.0, *within.changes[0].ratio))
        if number:
            continue
        for period, found in enumerate(within.places[0].intervals, start=1):
            rows.append(Trial(f"preferred, {name}", f"Z, period {period}", 2.0 * period, *found))
        ratios = compare(fit_models(prepared.counts, MODELS, starts=6, seed=seed)).ratios
        average = ratios[["estimate", "lower", "upper"]].iloc[-1]
        rows.append(Trial(f"model average, {name}", "Z2/Z1", 2.0, *average))
    return rows + _six_models(counts, seed)


def _six_models(counts: Counts, seed: int) -> list[Trial]:
    """Model-averaged Z and its ratios, and the parts of Z under the true model."""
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
