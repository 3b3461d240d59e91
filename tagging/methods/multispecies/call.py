"""``fit_multispecies``."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.multispecies import answer, checks, tables
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.data import ACCEPT, NEED, Prepared
from tagging.methods.multispecies.declarations import declare
from tagging.methods.multispecies.decline import declines
from tagging.methods.multispecies.fit import fit_models
from tagging.methods.multispecies.options import Options
from tagging.methods.multispecies.profiles import limits, profiles
from tagging.methods.multispecies.verdicts import RATIO
from tagging.methods.multispecies.within import Within
from tagging.methods.options import method
from tagging.methods.result import Plot, Result, Table


class Fits(NamedTuple):
    """What a result was made from. ``limits`` are those of the best model's profiles."""

    options: Options
    comparison: Comparison
    limits: pd.DataFrame


@method(Options, ACCEPT, NEED)
def fit_multispecies(data: Dataset, options: Options) -> Result:
    """Estimate total mortality by species, period and place, and its change between periods.

    The data are one row a fish or monthly counts, with any of ``species``, ``period`` and
    ``location``. The preferred ratios compare periods within place and tag type. Beside them are
    attrition models that share rates between places and species, averaged by QAICc.

    >>> import pandas as pd, tagging
    >>> counts = pd.DataFrame({"period": [1] * 6 + [2] * 6, "released": 9000,
    ...     "month": [1, 2, 3, 4, 5, 6] * 2,
    ...     "recovered": [500, 400, 320, 256, 205, 164, 1000, 640, 410, 262, 168, 107]})
    >>> fit = tagging.fit_multispecies(counts, models=["B"], quick=True)
    >>> round(fit.estimate("total_mortality_ratio", index=2).estimate, 1)
    2.0
    """
    prepared = Prepared(
        data,
        options.months,
        options.minimum_returns,
        options.periods,
        options.study_end,
        options.species,
    )
    counts = prepared.counts
    within = Within(prepared.rows, counts.steps, options)
    declarations = declare(options.models, options.extra_models)
    fits = fit_models(counts, declarations, options.searches, options.seed)
    comparison = Comparison(fits, **options.ranking)
    best = comparison.best
    curves = profiles(comparison, best, list(comparison.cells)[:1] if options.quick else ())
    bounds = limits(curves)

    plot = partial(Plot.of, "multispecies")
    caption = (
        "Returns by month at liberty, and the curves fitted in each place. The steeper the fall, "
        "the higher the total mortality."
    )
    exhibits = {
        "notes": " ".join(prepared.notes),
        "within-place": plot("declines", caption, within) if within.places else None,
        "counts": Table(counts.table, "The fate of every tag, by month at liberty.", 1),
        "strata": Table(
            tables.strata(counts), "Fish released and tags returned, for models A to F.", 0
        ),
        "places": Table(tables.places(within), "Total mortality Z per year, within place.", 1),
        "ratios": None,
        "models": Table(tables.models(declarations), "What each parameter varies by."),
        "ranking": Table(tables.ranking(comparison), "The models, best first.", 2),
        "returns": plot("returns", "Returns, and those fitted by the best models.", comparison),
        "total-mortality": Table(
            tables.total_mortality(comparison), "Z per year, averaged and by model.", 2
        ),
        "best-model": Table(tables.parameters(comparison, best), f"Model {best}'s estimates.", 2),
        "all-models": Table(lambda: tables.all_parameters(comparison), "Every model's estimates."),
        "residuals": plot(
            "residuals",
            f"Residuals of model {best}. If it fitted, 95% would lie in the grey band.",
            comparison,
        ),
        "profile-curves": plot(
            "profiles",
            f"Profiles under model {best}. Values below the grey line are within the 95% limits.",
            curves,
        ),
        "profiles": Table(
            tables.profile_limits(bounds).assign(Model=best),
            f"95% profile intervals under model {best}.",
        ),
        "constant-mortality": Table(
            lambda: declines(comparison),
            "Z per year with no season and places pooled. It is negative if returns rose.",
            2,
        ),
    }
    if within.changes:
        exhibits["ratios"] = Table(
            tables.both_ratios(within, comparison),
            "Z in a later period over Z in the first, with 95% intervals.",
        )
    aside = pd.concat([prepared.set_aside, within.set_aside]).assign(file=data.name)
    return Result(
        "Mortality across species and periods",
        answer.sentences(within),
        [*within.rows(), *tables.estimates(comparison, bounds)],
        [*prepared.checks, *checks.of_places(within), *checks.of_models(comparison)],
        exhibits,
        names={"total_mortality": "Total mortality Z", RATIO: "Ratio of Z"},
        index_name="Period",
        summary={"parameter": RATIO} if within.changes else None,
        set_aside=aside.drop_duplicates("line"),
        methods=answer.methods(options, comparison),
        details=Fits(options, comparison, bounds),
    )
