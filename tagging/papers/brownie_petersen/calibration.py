"""One trial of the calibration study."""

from dataclasses import replace

import numpy as np

from tagging.methods import estimates
from tagging.methods.brownie_petersen import checks, summaries, tables, trends
from tagging.methods.brownie_petersen.data import Stock
from tagging.methods.brownie_petersen.fit import main, one_source
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.predictive import predict
from tagging.methods.checks import judged
from tagging.papers import Trial
from tagging.papers.brownie_petersen import printed, standin

DATA_SETS = 100
DESIGN = (
    "34,570 bigeye of known age are tagged over 4 quarters and followed for 10 under two fleets, "
    "with 1.5 times the fishing mortality in their quarter of release; catches have a CV of 30%. "
    "In the textbook ocean the fish are independent and then fully mixed. In the other they swim "
    "in schools of 4, F varies by 30% between release groups in each quarter, and a third fleet "
    "with an F of 0.1 is outside the fit. Each data set there draws each fleet's access to tagged "
    "fish (SD of its log 0.5), an excess of F that fades over half a year (0.5), a survival of "
    "tagging from 0.6 to 1, and an error in the slope of selectivity in each band (0.3 per year). "
    "The chains are short, and a status leaves out convergence and the refits."
)

_AGES = np.array([1, 2, 3])
_TRUTH = np.array([0.65, 0.45, 0.4])
_SLOPE_SD = 0.3
_LOG_SD = 0.5
_TEXTBOOK = standin.Design(1, 4, 10, ("EPS-LS", "MDV"), (1, 3), unmodelled=0)
# The chains are enough to place the ends of an interval within about a fifth of a posterior SD.
_OPTIONS = Options(
    **printed.tag_loss("BET"),
    mortality_ages=list(_AGES),
    steps=120,
    warmup=50,
    refits=[],
    quick=True,
)
_DOUBTS = {"selectivity_sd": _SLOPE_SD, "tagging_survival": 0.8, "tagging_survival_sd": 0.144}


def _preferred(ocean: str, stock: Stock) -> list[Trial]:
    fit = one_source(stock)
    rows = estimates.table(tables.preferred_estimates(stock.name, fit))
    rows = judged(rows, checks.of_preferred(fit, predict(fit.sources[0], stock.settings.seed)))
    truths = {f"M at age {age}": rate for age, rate in zip(_AGES, _TRUTH, strict=True)}
    if trend := trends.trend(fit):
        middles = fit.layout.band_spans.mean(axis=1)
        used = (trend.start < middles) & (middles < trend.end)
        truths["M_trend"] = np.polyfit(middles[used], _TRUTH[used], 1)[0]
    found = zip(truths.items(), estimates.each(rows[rows["preferred"]]), strict=True)
    return [Trial.of(f"preferred, {ocean}", *truth, row) for truth, row in found]


def trial(seed: int) -> list[Trial]:
    """The preferred fit in two oceans, and the unadjusted fit under each prior on F."""
    random = np.random.default_rng(seed)
    options = replace(_OPTIONS, seed=seed)
    stock = Stock(
        name="BET", tables=standin.simulate(seed, ["BET"], _TEXTBOOK).tables, settings=options
    )
    trials = _preferred("textbook", stock)
    for prior in ("exponential", "log-normal"):
        posterior = main(replace(stock, settings=replace(options, fishing_prior=prior)))
        for truth, band in zip(_TRUTH, summaries.at_age(posterior).itertuples(), strict=True):
            values = truth, band.estimate, band.lower, band.upper
            trials.append(Trial(f"{prior} prior on F", f"M at age {band.age:g}", *values))

    unmixed = replace(
        _TEXTBOOK,
        unmodelled=0.1,
        school=4,
        patchiness=0.3,
        access=random.lognormal(0, _LOG_SD, len(_TEXTBOOK.fleets) + 1),
        excess=random.normal(0, _LOG_SD),
        tagging_survival=random.uniform(0.6, 1),
    )
    drawn = standin.simulate(seed, ["BET"], unmixed).tables
    ages = drawn["selectivity"]["age"].to_numpy()[:, None]
    lived = (ages - _AGES).clip(0, np.diff(_AGES, append=np.inf))
    drawn["selectivity"]["selectivity"] *= np.exp(lived @ random.normal(0, _SLOPE_SD, len(_AGES)))
    stock = replace(stock, tables=drawn, settings=replace(options, **_DOUBTS))  # type: ignore[arg-type]
    return trials + _preferred("unmixed schools", stock)
