"""The estimates, the counts, and the rate that other methods take."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from tagging.inference.intervals import quantile, wald
from tagging.methods.estimates import UNKNOWN, Estimate, maker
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
#: An upper limit above this says little of the SD of a rate's logit.
_NEAR_ONE = 0.95
#: A rate below this is not handed on to other methods.
_LEAST_SUPPLIED = 1e-3


def of_rewards(counts: Rewards, rates: fit.ByReward, curve: fit.Curve | None) -> Iterator[Estimate]:
    row = maker("all", "binomial", "mle")
    for reward, limits in rates.rates.items():
        yield row("reporting", limits, index=reward, preferred=True, status=bound(limits[0]))
    yield row("nll", rates.nll)
    if rates.degrees_of_freedom > 0:
        yield row("c_hat", max(rates.dispersion.ratio, 1))
    row = maker("all", "ratio", "closed-form")
    for reward, ratio in fit.pooled(counts):
        yield row("reporting", ratio, index=reward)
    for by, name, (released, returned) in counts.parts():
        ratio = fit.ratio(released, returned)
        status = bound(ratio.estimate)
        if (of_full := returned[:, 1].sum()) < FEW_RETURNS:
            status = "few-tags" if of_full else "not-identifiable"
        yield row(
            f"reporting_by_{by}", ratio, index=name or "unknown", preferred=True, status=status
        )
    if curve:
        status = "ok" if curve.determined else "not-identifiable"
        row = maker("all", "logistic", "mle", status=status)
        a, b = map(wald, curve.a_and_b, np.sqrt(curve.covariance.diagonal()))
        yield row("a", a)
        yield row("b", b, unit="per unit of reward")
        yield row("nll", curve.nll, status="ok")
        for reward in counts.amounts:
            yield row("reporting", curve.at(reward), index=reward)


def bound(rate: float) -> str:
    """The status of a reporting rate, by whether it lies within 0 to 1."""
    return "ok" if 2 * fit.LEAST < rate < 1 else "on-bound"


def of_seeding(trips: pd.DataFrame, found: seeding.Seeding, group: str) -> Iterator[Estimate]:
    """By fleet; and with no index, for the trips of all fleets together."""
    row = maker(group, "beta-binomial", "bayes")
    pooled = found if len(found.rates) == 1 else seeding.between_trips(trips.assign(fleet=""))
    (overall,) = pooled.rates.values()
    for fleet, limits in (found.rates | {"": overall}).items():
        yield row("reporting", limits, index=fleet, preferred=True)
        share = seeding.binomial(trips[trips.fleet == fleet] if fleet else trips)
        yield Estimate(group, "share-found", "closed-form", "reporting", *share, index=fleet)
    if found.correlation:
        yield row("correlation", found.correlation)


def returns(counts: Rewards) -> pd.DataFrame:
    released, returned = counts.matrices().sum(axis=1)
    return pd.DataFrame(
        {
            "Reward": counts.amounts,
            "Released": released,
            "Returned": returned,
            "Return rate": returned / released,
        }
    )


def seeded(trips: pd.DataFrame) -> pd.DataFrame:
    return trips.groupby(trips.fleet.replace("", "all").rename("Fleet")).agg(
        Trips=("seeded", "size"), Seeded=("seeded", "sum"), Found=("found", "sum")
    )


def supplies(rate: Estimate) -> dict[str, Any]:
    """The rate and the SD of its logit, from the lower limit alone where the upper is near 1."""
    if not rate.estimate > _LEAST_SUPPLIED or rate.status in UNKNOWN:
        return {}
    middle = min(rate.estimate, max(0.99, (1 + rate.lower) / 2))
    low = logit(max(rate.lower, 1e-4))
    spread = (logit(rate.upper) - low) / 2 if rate.upper < _NEAR_ONE else logit(middle) - low
    return {"reporting": {"reporting": float(middle), "reporting_sd": float(spread / quantile())}}


def offers(rate: Estimate, by_fleet: Iterable[Estimate], weighted: bool) -> dict[str, Any]:
    """The overall rate and the fleets' rates, for each option that takes them.

    ``weighted`` says that the fleets count towards the overall rate as they do towards recaptures.
    """
    fleets = {
        row.index: {
            "rate": own["reporting"],
            "sd": float((row.upper - row.lower) / (2 * quantile())),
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
        table = pd.DataFrame(fleets).T
        found["fleet_reporting"] = {
            "fleet_reporting": table.rate.to_dict(),
            "reporting_sd": overall.get("reporting_sd", max(table.logit_sd)),
            **about,
        }
        found["fleet_table"] = {"reporting": table[["rate", "sd"]].to_dict("index"), **about}
    return found
