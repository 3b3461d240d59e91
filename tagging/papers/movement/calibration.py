"""One trial of the coverage study for movement."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import expm

from tagging.methods.returns.call import fit_returns
from tagging.papers import Trial, of_fish, trials
from tagging.papers.movement.standin import FISHING, MOVES, REPORTING, simulate

DATA_SETS = 200
DESIGN = (
    "9,000 fish followed one by one, alone or in schools of five. They move at any moment between "
    "three areas with different F, and are fitted by quarter, with moves at each quarter's end."
)


def chances() -> dict[str, float]:
    """The chance of each move within a quarter, from the instantaneous rates."""
    rates = pd.Series(MOVES).unstack().reindex(index=FISHING, columns=FISHING).fillna(0)
    rates[:] = expm((rates - np.diag(rates.sum(axis=1))) / 4)
    return {f"{origin}>{to}": rates.loc[origin, to] for origin, to in MOVES}


def trial(seed: int) -> Iterator[Trial]:
    for name, school_size in {"preferred, single fish": 1, "preferred, schools": 5}.items():
        data = of_fish(simulate(seed, school_size=school_size))
        fit = fit_returns(data, movement="~ 1", fishing_mortality="~ area", reporting=REPORTING)
        yield from trials(name, fit, chances(), "move {}", parameter="movement")
        yield from trials(name, fit, FISHING, "F in the {}", parameter="F")
