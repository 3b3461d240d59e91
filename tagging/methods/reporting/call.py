"""``fit_reporting``."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods import estimates
from tagging.methods.checks import Check
from tagging.methods.estimates import Estimate
from tagging.methods.options import method
from tagging.methods.reporting import checks, fit, seeding, tables
from tagging.methods.reporting.data import Rewards, rewards, trips
from tagging.methods.reporting.options import Options
from tagging.methods.result import Exhibits, Plot, Result, Table

_plot = partial(Plot.of, "reporting")
_SEEDED_FLEETS = "model == 'beta-binomial' and index != ''"


@method(Options, ["rewards", "seeding", "fish"])
def fit_reporting(data: Dataset, options: Options) -> Result:
    """The share of recaptured tags that are reported, from high-reward tags or tag seeding.

    Takes counts (``reward, released, returned``), fish with a ``reward``, or seeding trials
    (``seeded, found``). The result can be passed to other methods as ``reporting``.

    >>> import pandas as pd, tagging
    >>> tags = pd.DataFrame({"reward": [0, 100], "released": [2000, 200], "returned": [160, 40]})
    >>> print(tagging.fit_reporting(tags).estimate("reporting"))
    0.40 (0.30 to 0.56)
    """
    counts, seeded = rewards(data, options), trips(data)
    rows: list[Estimate] = []
    found: list[Check] = []
    methods = []
    curve = None
    exhibits: Exhibits = dict.fromkeys(("returns", "seeded", "ratios", "residuals"))
    if counts:
        rates = fit.by_reward(counts)
        curve = fit.curve(counts, rates.dispersion)
        rows += tables.of_rewards(counts, rates, curve)
        found += checks.of_rewards(counts, rates, curve)
        methods.append(
            "Returns were taken as binomial, with a recapture rate for each year and species times "
            f"a reporting rate for each reward. Tags with a reward of {counts.full:g} were taken "
            "as fully reported. Intervals are from the profile likelihood, widened for "
            "overdispersion."
        )
        exhibits["returns"] = Table(tables.returns(counts), "The reward tags that were compared.")
        if rates.degrees_of_freedom > 0:
            exhibits["residuals"] = _plot(
                "residuals", "Pearson residuals of the returns in each stratum.", counts, rates
            )
        if parts := [row for row in rows if row.parameter.startswith("reporting_by")]:
            exhibits["ratios"] = _plot(
                "ratios",
                "Ratios of return rates. A hollow one has few returns or is on a bound.",
                estimates.table(parts),
                rates.standard,
            )
    if seeded is not None:
        by_fleet = seeding.between_trips(seeded)
        rows += tables.of_seeding(seeded, by_fleet, "seeding" if counts else "all")
        found.append(checks.of_seeding(seeded, by_fleet))
        methods.append(
            "The seeded tags found on each trip were taken as beta-binomial, with Jeffreys's prior "
            "on each fleet's mean rate and a uniform prior on the correlation within trips."
        )
        exhibits["seeded"] = Table(tables.seeded(seeded), "The seeded tags.")

    caption = "The share of recaptured tags that are reported, with 95% intervals."
    guessed = options.shared_releases is None and "rewards" in data.tables
    return Result(
        "Tag reporting",
        partial(_answer, counts, seeded, guessed),
        rows,
        found,
        lambda result: {
            "reporting": _plot("reporting", caption, result.preferred, counts, curve, seeded),
            **exhibits,
        },
        names=tables.WORDS,
        index_name="Reward or fleet",
        summary={"parameter": ["reporting", "reporting_by_fleet"]},
        set_aside=counts.set_aside if counts else None,
        supplies=partial(_supplies, counts),
        behind=partial(_behind, counts),
        methods=methods,
    )


def _overall(counts: Rewards | None, result: Result) -> Estimate:
    """The rate of the standard tag, or without rewards that of all the seeded trips."""
    if counts:
        return result.estimate("reporting", group="all", index=counts.standard)
    return result.estimate("reporting", model="beta-binomial", index="")


def _of_fleets(result: Result) -> pd.DataFrame:
    """The rate of each fleet: from rewards, or else from seeding."""
    rows = result.preferred.query("parameter == 'reporting_by_fleet'")
    return rows if len(rows) else result.preferred.query(_SEEDED_FLEETS)


def _supplies(counts: Rewards | None, result: Result) -> dict[str, Any]:
    fleets = _of_fleets(result)
    weighted = len(fleets) < 2 or bool(counts and (counts.shared or "ratio" not in {*fleets.model}))
    return tables.offers(_overall(counts, result), estimates.each(fleets), weighted)


def _behind(counts: Rewards | None, result: Result) -> dict[str, Any]:
    fleets = _of_fleets(result)[["group", "parameter", "index"]].to_dict("list")
    overall = _overall(counts, result)
    every = {key: [getattr(overall, key), *labels] for key, labels in fleets.items()}
    return {"reporting": every, "reporting_alive": every, "fleet_reporting": fleets}


def _answer(
    counts: Rewards | None, seeded: pd.DataFrame | None, guessed: bool, result: Result
) -> Iterator[str]:
    if counts:
        kind = f"a reward of {counts.standard:g}" if counts.standard else "no reward"
        yield (
            f"Tags with {kind} are reported at a rate of {_overall(counts, result).worded()}, "
            f"assuming that every tag found with a reward of {counts.full:g} is reported."
        )
        if counts.cells.fleet.nunique() > 1:
            reading = "fish the same releases" if counts.shared else "have releases of their own"
            if counts.shared and guessed:
                reading += (
                    ", as their numbers released are equal; if not, set shared_releases to false"
                )
            yield f"The fleets are taken to {reading}."
    if seeded is not None:
        rate = _overall(None, result).worded()
        means = result.preferred.query(_SEEDED_FLEETS).estimate
        if len(means) > 1:
            rate += f", and by fleet from {means.min():.2f} to {means.max():.2f}"
        yield f"Seeded tags are reported at a rate of {rate}."
