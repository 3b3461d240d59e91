"""``fit_abundance``."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.abundance import checks, fit
from tagging.methods.abundance.data import occasions
from tagging.methods.abundance.options import Options
from tagging.methods.abundance.seasonal import by_season
from tagging.methods.estimates import Estimate
from tagging.methods.options import method
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.tables import titled

_WORDS = {"N": "Abundance N", "harvest_rate": "Harvest rate"}
_plot = partial(Plot.of, "abundance")
_CLOSURE = {
    True: "The recaptures show no sign that it is open.",
    False: "The recaptures suggest that it is not, so the number may be biased.",
}


@method(Options, ["occasions", "seasons", "fish"])
def fit_abundance(data: Dataset, options: Options) -> Result:
    """The number of fish, from the share of each catch that is marked.

    Takes a closed population's catches (``occasion, caught, recaptured, newly_marked``; one row
    of ``marked, caught, recaptured``; or fish with their dates of capture), or a fishery's seasons
    (``season, released, scanned, recaptured``).

    >>> import pandas as pd, tagging
    >>> catch = pd.DataFrame({"marked": [200], "caught": [150], "recaptured": [12]})
    >>> print(tagging.fit_abundance(catch).estimate("N"))
    2,334 (1,561 to 4,517)
    """
    return (_seasonal if data.kind == "seasons" else _closed)(data, options)


def _closed(data: Dataset, options: Options) -> Result:
    names, samples = occasions(data, options.species)
    limits = fit.hypergeometric(samples)
    best = Estimate("all", "hypergeometric", "likelihood", "N", *limits, "fish", preferred=True)
    others = fit.two_samples(samples.only(0))
    residuals = None
    if len(names) > 1:
        others = fit.several_samples(names, samples)
        residuals = _plot(
            "residuals",
            "Recaptures less those expected of a closed population, in standard errors.",
            names,
            samples,
        )
    found = {check.name: check for check in checks.closed(samples, options)}
    total = samples.recaptured.sum()
    recaptures = "1 recapture" if total == 1 else f"{total:,.0f} recaptures"
    answer = [
        f"There are {best} fish if the population is closed, on the evidence of {recaptures}.",
        _CLOSURE[found["Closure"].passed]
        if "Closure" in found
        else "These samples cannot test that.",
    ]
    counts = pd.DataFrame(
        {
            "Occasion": names,
            "Marked at large": samples.marked,
            "Caught": samples.caught,
            "Recaptured": samples.recaptured,
        }
    )

    def exhibits(result: Result) -> Exhibits:
        whole = result.estimates.query("index == ''")
        return {
            "abundance": _plot(
                "closed",
                "Left: each estimate and its 95% interval. Right: the catches; the slope is 1/N.",
                whole,
                samples,
            ),
            "samples": Table(counts, "The catches taken while marked fish were at large.", 0),
            "estimators": Table(
                titled(whole, model="Model", limits="Estimate (95% interval)"),
                "The preferred estimate of abundance, and the classical ones.",
            ),
            "residuals": residuals,
        }

    return Result(
        "Abundance",
        answer,
        [best, *others],
        found.values(),
        exhibits,
        names=_WORDS,
        index_name="Occasion",
        methods=[
            "The population was taken as closed, and the recaptures of each sample as "
            "hypergeometric. The estimate has the correction of [Chapman](cite:chapman1951), and a "
            "likelihood-ratio interval."
        ],
    )


def _seasonal(data: Dataset, options: Options) -> Result:
    found = by_season(data, options)
    counts = titled(
        found.table,
        index="Season",
        released="Released",
        tags="Tags at large",
        scanned="Scanned",
        found="Recaptures used",
    )
    error = "with its uncertainty" if options.reporting_sd else "both without error"
    assumed = (
        f"takes M as {options.natural_mortality or 0:g} a season and reporting as "
        f"{options.reporting or 1:.2g}, {error}."
    )

    def answer(result: Result) -> Iterator[str]:
        last = result.estimate("N", index=found.table.query("found > 0").index[-1])
        yield f"There were {last.worded(f'fish at the start of fishing in {last.index}')}."
        yield f"That {assumed}"

    return Result(
        "Abundance by season",
        answer,
        found.rows,
        checks.seasonal(found, options, "release_season" in data.tables["seasons"]),
        lambda result: {
            "abundance": _plot(
                "seasonal",
                "Abundance before each season's fishing, with 95% intervals. Hollow: see the "
                "checks.",
                result.estimates,
            ),
            "samples": Table(counts, "The tags and the catch of each season.", 0),
            "estimators": None,
            "residuals": None,
        },
        names=_WORDS,
        index_name="Season",
        summary={"parameter": "N"},
        methods=[
            "Abundance in each season is the estimate of [Chapman](cite:chapman1951), from the "
            f"tags that should still be at large and the scanned catch. It {assumed}"
        ],
    )
