"""The estimates, the counts, and the rate that other methods take."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from tagging.methods.estimates import Estimate
from tagging.methods.reporting import fit, seeding
from tagging.methods.reporting.data import Rewards

WORDS = {
    "reporting": "Reporting rate",
    **{f"reporting_by_{by}": f"Standard tag, by {by}" for by in ("year", "fleet", "species")},
    "a": "Logit with no reward",
    "b": "Rise in the logit",
    "nll": "−log likelihood",
    "c_hat": "Overdispersion ĉ",
    "correlation": "Correlation within trips",
}
FEW_RETURNS = 10


def of_rewards(counts: Rewards, rates: fit.ByReward, curve: fit.Curve | None) -> Iterator[Estimate]:
    key = ("all", "binomial", "mle")
    for reward, limits in rates.rates.items():
        status = "ok" if 1e-6 < limits[0] < 1 else "on-bound"
        yield Estimate(*key, "reporting", *limits, index=reward, preferred=True, status=status)
    yield Estimate(*key, "nll", rates.fit.nll)
    if rates.goodness.degrees_of_freedom > 0:
        yield Estimate(*key, "c_hat", rates.goodness.c_hat)
    key = ("all", "ratio", "closed-form")
    for reward, limits in fit.pooled(counts).items():
        yield Estimate(*key, "reporting", *limits, index=reward)
    for by, name, released, returned in counts.parts():
        limits = fit.ratio(released, returned)
        status = "ok" if 0 < limits[0] < 1 else "on-bound"
        status = "few-tags" if returned[:, 1].sum() < FEW_RETURNS else status
        status = "not-identifiable" if np.isnan(limits[0]) else status
        yield Estimate(*key, f"reporting_by_{by}", *limits, "", name or "unknown", True, status)
    if curve:
        key, status = ("all", "logistic", "mle"), "ok" if curve.determined else "not-identifiable"
        yield Estimate(*key, "a", *curve.logit(1, 0), status=status)
        yield Estimate(*key, "b", *curve.logit(0, 1), "per unit of reward", status=status)
        yield Estimate(*key, "nll", curve.fit.nll)
        for reward in counts.amounts:
            middle, lower, upper = curve.at(reward)
            yield Estimate(*key, "reporting", middle, lower, upper, index=reward, status=status)


def of_seeding(trips: pd.DataFrame, found: seeding.Seeding, group: str) -> Iterator[Estimate]:
    """By fleet; and with no index, for the trips of all fleets together."""
    key, rates = (group, "beta-binomial", "bayes"), dict(found.rates)
    if "" not in rates:
        together = found if len(rates) == 1 else seeding.between_trips(trips.assign(fleet=""))
        (rates[""],) = together.rates.values()
    for fleet, limits in rates.items():
        yield Estimate(*key, "reporting", *limits, index=fleet, preferred=True)
        share = seeding.binomial(trips[trips["fleet"] == fleet] if fleet else trips)
        yield Estimate(group, "share-found", "closed-form", "reporting", *share, index=fleet)
    if found.correlation:
        yield Estimate(*key, "correlation", *found.correlation)


def returns(counts: Rewards) -> pd.DataFrame:
    released, returned = (each.sum(axis=0) for each in counts.matrices())
    columns = {"Reward": counts.amounts, "Released": released, "Returned": returned}
    return pd.DataFrame(columns | {"Return rate": returned / released})


def seeded(trips: pd.DataFrame) -> pd.DataFrame:
    return trips.groupby(trips["fleet"].replace("", "all").rename("Fleet")).agg(
        Trips=("seeded", "size"), Seeded=("seeded", "sum"), Found=("found", "sum")
    )


def supplies(rate: Estimate) -> dict[str, Any]:
    """The rate and the SD of its logit, from the lower limit alone where the upper is near 1."""
    if not rate.estimate > 1e-3 or rate.status in ("not-converged", "not-identifiable"):
        return {}
    middle = min(rate.estimate, max(0.99, (1 + rate.lower) / 2))
    low, centre, high = logit([max(rate.lower, 1e-4), middle, min(rate.upper, 0.999)])
    spread = (high - low) / 2 if rate.upper < 0.95 else centre - low
    return {"reporting": {"reporting": float(middle), "reporting_sd": float(spread / fit.Z)}}


def offers(rate: Estimate, by_fleet: Iterable[Estimate], weighted: bool) -> dict[str, Any]:
    """The overall rate and the fleets' rates, for each option that takes them.

    ``weighted`` says that the fleets count towards the overall rate as they do towards recaptures.
    """
    fleets = {
        row.index: {
            "rate": own["reporting"],
            "sd": float((row.upper - row.lower) / (2 * fit.Z)),
            "logit_sd": own["reporting_sd"],
        }
        for row in by_fleet
        if row.index != "unknown" and (own := supplies(row).get("reporting"))
    }
    about = {"about": {"fleets": fleets, "weighted": weighted}} if fleets else {}
    found, overall = {}, supplies(rate).get("reporting", {})
    if overall:
        found["reporting"] = overall | about
        found["reporting_alive"] = {"reporting_alive": overall["reporting"], **about}
    if fleets:
        rates = {name: each["rate"] for name, each in fleets.items()}
        table = {name: {"rate": each["rate"], "sd": each["sd"]} for name, each in fleets.items()}
        spread = overall.get("reporting_sd", max(each["logit_sd"] for each in fleets.values()))
        found["fleet_reporting"] = {"fleet_reporting": rates, "reporting_sd": spread, **about}
        found["fleet_table"] = {"reporting": table, **about}
    return found
