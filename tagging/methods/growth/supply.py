"""What other methods take from a growth result: a curve, and the delays in the dates."""

import math
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.by_species import UNNAMED
from tagging.methods.growth.data import Group
from tagging.methods.growth.fit import mean_growth
from tagging.methods.growth.search import Curve
from tagging.models import increments
from tagging.models.increments import LATE, STEEPNESS

#: The years at which a table of growth is given. It ends where growth falls to a share of its best.
_YEARS = np.append(0, np.geomspace(0.05, 60, 80))
_SLOWEST = 0.05


def by_reach(groups: list[Group]) -> list[Group]:
    """The groups, ending with the one whose long times at liberty say most about a curve."""
    return sorted(groups, key=lambda group: group.fish.years @ group.fish.years)


def supplies(groups: list[Group], a0: float) -> tuple[dict[str, Any], list[str]]:
    """Each species' curve, from its last group in ``by_reach`` that has one; and those groups."""
    chosen = {group.species: group for group in by_reach(groups) if as_curve(group.best, a0)}
    curves = {species: as_curve(group.best, a0) for species, group in chosen.items()}
    if not curves:
        return {}, []
    if len({group.species for group in groups}) == 1:
        curves[UNNAMED] = curves[groups[0].species]
    offer = {
        "growth": curves[UNNAMED] if list(curves) == [UNNAMED] else curves,
        "about": {"aged": all("a0" in group.best.terms for group in chosen.values())},
    }
    return {"growth": offer}, [group.name for group in chosen.values()]


def as_curve(curve: Curve, a0: float) -> dict[str, Any] | None:
    """A von Bertalanffy or VB log k curve, or else a table that ends at the longest fish."""
    if not curve.converged or curve.interval(float, "rate").lower <= 0:
        return None
    fish = curve.fish
    a0 = float(curve.terms.get("a0", a0))
    slowing = curve.terms.get("slowing", 0)
    switch = curve.terms.get("switch")
    greatest = curve.linf.estimate
    k = curve["k"]
    if curve.bounded and switch is None:
        return {"linf": greatest, "k": k, "a0": a0}
    if curve.bounded and (share := (fish.centre + curve["switch"]) / greatest) < 1:
        k1 = k * float(1 - slowing)
        alpha = -math.log1p(-share) / k1
        return {"linf": greatest, "k1": k1, "k2": k, "alpha": alpha, "beta": STEEPNESS, "a0": a0}
    longest = fish.last[curve.likelihood.inlier > 0.5].max(initial=0)
    shortest = np.quantile(fish.length, 0.05) if fish.tagged.all() else 1e-9
    lengths = shortest + mean_growth(
        fish.centre, shortest, _YEARS, curve["rate"], k, 0, slowing, switch
    )
    speed = np.diff(lengths) / np.diff(_YEARS)
    growing = (lengths[:-1] < longest) & (speed > _SLOWEST * np.maximum.accumulate(np.abs(speed)))
    if not growing[0]:
        return None
    kept = np.logical_and.accumulate([True, *growing])
    # Below the fish that were tagged, growth is carried on in a straight line.
    ages = a0 + shortest / speed[0] + _YEARS
    return {"ages": ages[kept].tolist(), "lengths": lengths[kept].tolist()}


def delays(groups: list[Group], species: str, fish: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The years by which each date of recapture may be late, and the chance of each.

    Both are shaped (delays, fish), with one row if no late dates were found. A fish that was
    fitted, as its ``line`` shows, has the chances that its own growth gives it.
    """
    possible, delay = increments.delays(fish["days_at_liberty"].to_numpy(float) / 365.25)
    for group in groups:
        if group.species == species and LATE[0] in group.best.terms:
            chance = possible * np.array([1, *map(group.best.terms.get, LATE)])[:, None]
            own = pd.DataFrame(
                group.best.likelihood.chances.T[: len(group.fish)], group.rows["line"]
            )
            own = own.groupby(level=0).first().reindex(fish["line"], fill_value=0).to_numpy().T
            return delay, own + (1 - own.sum(axis=0)) * chance / chance.sum(axis=0)
    return delay[:1], possible[:1]
