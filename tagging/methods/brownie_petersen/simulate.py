"""Fish followed through competing exponential waiting times, with none of the model's formulas.

Rates are per year. ``natural`` is M by quarter of age; ``fishing`` is F by (quarter, age, fleet).
"""

import numpy as np


def population(
    recruits: float, natural: np.ndarray, fishing: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Numbers and catches of the untagged fish. They are too many to follow singly, so those
    whose wait ends within a quarter are counted at once, and shared among the causes.
    """
    numbers, caught = np.zeros(fishing.shape[:2], int), np.zeros(fishing.shape, int)
    alive = np.zeros(len(natural), int)
    # The years before tagging, which fill the age classes, are fished like its first quarter.
    for time in range(-len(natural), len(fishing)):
        alive = np.append(int(recruits * rng.lognormal(0, 0.3)), alive[:-1])
        hazards = np.column_stack([fishing[max(time, 0)], natural])
        total = hazards.sum(axis=1)
        dying = rng.binomial(alive, -np.expm1(-total / 4))
        if time >= 0:
            numbers[time] = alive
            caught[time] = rng.multinomial(dying, hazards / total[:, None])[:, :-1]
        alive = alive - dying
    return numbers, caught


def fates(
    age: np.ndarray,
    released: np.ndarray,
    natural: np.ndarray,
    fishing: np.ndarray,
    rng: np.random.Generator,
    *,
    retention: float = 1.0,
    shedding: float = 0.0,
    unmixed: float = 1.0,
    patchiness: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The fleet that catches each tagged fish, or −1, and the quarter in which it does.

    Fish of the given ages go out at the start of the quarters ``released``, in which F on them is
    ``unmixed`` times the population's. ``patchiness`` is the CV of the F that a release group meets
    from one quarter to the next.
    """
    fleet, ended = np.full(len(age), -1), np.zeros(len(age), int)
    at_large = rng.random(len(age)) < retention
    for time, rates in enumerate(fishing):
        fish = np.flatnonzero(at_large & (released <= time))
        now = np.minimum(age[fish] + time - released[fish], len(natural) - 1)
        exposure = np.where(released[fish] == time, unmixed, 1)
        if patchiness:
            luck = rng.gamma(patchiness**-2, patchiness**2, (len(natural), len(fishing)))
            exposure = exposure * luck[age[fish], released[fish]]
        hazards = np.column_stack(
            [rates[now] * exposure[:, None], natural[now], np.full(len(fish), shedding)]
        )
        with np.errstate(divide="ignore"):
            waits = rng.standard_exponential(hazards.shape) / hazards
        over = waits.min(axis=1) < 0.25
        gone = fish[over]
        fleet[gone], ended[gone], at_large[gone] = waits[over].argmin(axis=1), time, False
    return np.where(fleet < fishing.shape[2], fleet, -1), ended
