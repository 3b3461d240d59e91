"""What the paper's printed tables say about each other. No records are needed."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tagging.chapter.claims import Claim, Holds, Rounding
from tagging.inference import selection
from tagging.methods.attrition.counts import Counts
from tagging.methods.multispecies.declarations import LABELS, MODELS
from tagging.methods.multispecies.layout import Layout
from tagging.papers.multispecies.printed import (
    STRATA,
    TABLE_2,
    TABLE_3,
    TOTAL_MORTALITY,
    results,
)

# Half a unit of the last digit that the tables print.
_HALF = 0.005
_claim = partial(Claim, basis="published-tables", rule=Rounding())


class Audit:
    """Tables 2 and 4 recomputed from their own columns, and the ranges of Table 3."""

    def __init__(self) -> None:
        #: By model: n_parameters, nll, qaicc, weight as printed; our_qaicc, our_weight; `beats_a`.
        self.ranking = ranking = TABLE_2.astype(float)
        deviance = 2 * ranking.nll.to_numpy()
        printed = ranking.qaicc.to_numpy()
        sizes = ranking.n_parameters.tolist()
        trials = []
        for size in range(int(max(sizes)) + 2, 1000):
            # Given n, QAICc is linear in 1/ĉ, which is found by least squares.
            penalty = [selection.aicc(0, k, size) for k in sizes]
            slope = deviance @ (printed - penalty) / (deviance @ deviance)
            ours = slope * deviance + penalty
            trials.append((max(abs(ours - printed)), size, 1 / slope, ours))
        trials.sort()
        #: The unprinted n and ĉ that best give Table 2, with the largest error in its six QAICc.
        self.misfit, self.sample_size, self.c_hat, ranking["our_qaicc"] = trials[0]
        #: That error for the next best n.
        self.next_misfit = trials[1][0]
        ranking["our_weight"] = selection.weights(ranking.our_qaicc)
        counts = Counts(STRATA[LABELS], np.zeros((8, 4)), np.ones((8, 1)))
        #: The six models on the strata of Table 1.
        self.layouts = layouts = {model: Layout(MODELS[model], counts) for model in ranking.index}
        nested = list(map(layouts["A"].contains, layouts.values()))
        ranking["beats_a"] = (ranking.nll < ranking.nll["A"]) & np.array(nested)

        z = TOTAL_MORTALITY.astype(float).unstack("model", sort=False)
        #: By species and period.
        self.averages = z.average.to_frame("printed").assign(
            printed_weights=z[ranking.index] @ ranking.weight,
            exact_weights=z[ranking.index] @ ranking.our_weight,
        )
        table = TABLE_3.astype(float)
        wave = np.sin(np.add.outer(2 * np.pi * np.arange(12) / 12, table.phase.to_numpy()))
        trough = (1 + wave * table.amplitude.to_numpy()).min(axis=0)
        table = table.assign(size=table.amplitude.abs(), lowest=table.fishing_mortality * trough)
        #: By model. The lowest F is that of any month.
        self.ranges = table.groupby("model").agg(
            lowest_attrition=("attrition", "min"),
            largest_amplitude=("size", "max"),
            lowest_fishing=("lowest", "min"),
        )


def audit_claims(found: Audit) -> Iterator[Claim]:
    """Each printed number that follows from other printed numbers."""
    ranking = found.ranking
    note = f"With n = {found.sample_size} and ĉ = {found.c_hat:.2f}, both fitted to this column"
    for model, row in TABLE_2.iterrows():
        ours = ranking.loc[model]
        name = f"Model {model}"
        size = found.layouts[model].size
        yield _claim(f"{name}: number of parameters", "Table 2", row.n_parameters, size)
        yield _claim(f"{name}: QAICc", "Table 2", row.qaicc, ours.our_qaicc, note=note)
        yield _claim(f"{name}: weight", "Table 2", row.weight, ours.our_weight)
        if model != "A":
            yield _claim(
                f"{name}: −logL is no lower than model A's",
                "Table 2",
                row.nll,
                f"model A has {TABLE_2.nll['A']}",
                rule=Holds(
                    not ours.beats_a, "a special case cannot fit better than model A at its optimum"
                ),
            )
    for model, attrition, amplitude, fishing in found.ranges.itertuples():
        yield _claim(
            f"Model {model}: attrition is in range",
            "Table 3",
            f"lowest A {attrition:.2f}",
            None,
            rule=Holds(attrition >= 0, "no attrition rate is negative"),
        )
        yield _claim(
            f"Model {model}: monthly F is in range",
            "Table 3",
            f"largest |k| {amplitude:.2f}",
            f"lowest F {fishing:.2f}",
            rule=Holds(fishing >= 0, "F is not negative in any month"),
        )

    # Each of our values, with the slack for its rounded inputs and a note.
    z: dict[Any, Any] = {}
    for key, row in TABLE_3.astype(float).droplevel("location").iterrows():
        z[key] = row.attrition + row.fishing_mortality, 2 * _HALF, "A + F from Table 3"
    for key, row in found.averages.iterrows():
        note = (
            f"With exact weights. The printed weights sum to {ranking.weight.sum():.2f} "
            f"and give {row.printed_weights:.2f}"
        )
        z["average", *key] = row.exact_weights, _HALF, note
    averages = found.averages.printed.unstack()
    ratios = {
        species: (late / early, _HALF * (1 + late / early) / early, "From Table 4's averages")
        for species, early, late in averages.itertuples()
    }
    first = [(value, 0, "") for value in sorted(averages["1"])]
    for name, source, text, (value, slack, note) in results(z, ratios, first):
        yield _claim(name, source, text, value, rule=Rounding(slack), note=note)
