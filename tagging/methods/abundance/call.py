"""``fit_abundance``."""

from functools import partial

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.abundance import checks, fit
from tagging.methods.abundance.data import occasions, seasons
from tagging.methods.abundance.options import Options
from tagging.methods.abundance.seasonal import by_season
from tagging.methods.estimates import Estimate, for_reading
from tagging.methods.options import method
from tagging.methods.result import Plot, Result, Table

_WORDS = {"N": "Abundance N", "harvest_rate": "Harvest rate"}
_plot = partial(Plot.of, "abundance")
_NONE = dict.fromkeys(("abundance", "samples", "estimators", "residuals"))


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
    names, samples = occasions(data)
    several, limits = len(names) > 1, fit.hypergeometric(samples)
    best = Estimate("all", "hypergeometric", "likelihood", "N", *limits, "fish", preferred=True)
    rows = [best, *(fit.several_samples(names, samples) if several else fit.two_samples(samples))]
    found = checks.closed(samples, options)
    closure = next((check.passed for check in found if check.name == "Closure"), None)
    answer = [
        f"There are {best} fish if the population is closed, on the evidence of "
        f"{samples.recaptured.sum():,.0f} recaptures.".replace(" 1 recaptures", " 1 recapture"),
        {
            None: "These samples cannot test that.",
            True: "The recaptures show no sign that it is open.",
            False: "The recaptures suggest that it is not, so the number may be biased.",
        }[None if closure is None else bool(closure)],
    ]
    result = Result("Abundance", answer, rows, found, _NONE, names=_WORDS, index_name="Occasion")
    whole = result.estimates[result.estimates["index"] == ""]
    counts = {"Occasion": names, "Marked at large": samples.marked, "Caught": samples.caught}
    caption = "Left: each estimate and its 95% interval. Right: the catches; the slope is 1/N."
    result._exhibits |= {
        "abundance": _plot("closed", caption, whole, samples),
        "samples": Table(
            pd.DataFrame(counts | {"Recaptured": samples.recaptured}),
            "The catches taken while marked fish were at large.",
            0,
        ),
        "estimators": Table(
            lambda: for_reading(whole.assign(preferred=False), _WORDS).iloc[:, [1, 3]],
            "The preferred estimate of abundance, and the classical ones.",
        ),
    }
    if several:
        caption = "Recaptures less those expected of a closed population, in standard errors."
        result._exhibits["residuals"] = _plot("residuals", caption, names, samples)
    return result


def _seasonal(data: Dataset, options: Options) -> Result:
    found = by_season(table := seasons(data), options, data.name)
    result = Result(
        "Abundance by season",
        [],
        found.rows(),
        checks.seasonal(found, options),
        _NONE,
        names=_WORDS,
        index_name="Season",
        summary={"parameter": "N"},
    )
    counts = {
        "Season": table.seasons,
        "Released": table.released,
        "Tags at large": found.at_large.sum(axis=0).round(),
        "Scanned": table.scanned,
        "Recaptures used": found.counted.sum(axis=0),
    }
    caption = "Abundance before each season's fishing, with 95% intervals. Hollow: see the checks."
    result._exhibits |= {
        "abundance": _plot("seasonal", caption, result.estimates),
        "samples": Table(pd.DataFrame(counts), "The tags and the catch of each season.", 0),
    }
    last = result.estimate("N", index=table.seasons[found.counted.any(axis=0)][-1])
    caveat = f" (status: {last.status.replace('-', ' ')})" * (last.status != "ok")
    result.answer = [
        f"There were {last} fish at the start of fishing in {last.index}{caveat}.",
        f"That takes M as {options.natural_mortality or 0:g} a season and reporting as "
        f"{options.reporting or 1:.2g}"
        + (", with its uncertainty." if options.reporting_sd else ", both without error."),
    ]
    return result
