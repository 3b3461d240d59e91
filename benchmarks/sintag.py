"""Time and memory of the projection, on simulated fish: the real records are not fish by fish."""

import numpy as np
import pandas as pd
from measure import peak_memory_gb, report, timed

from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.records import from_fish
from tagging.methods.sintag.stock import Stock
from tagging.methods.sintag.survivors import Survivors, Uncertainty
from tagging.papers.sintag import standin
from tagging.papers.sintag.constants import BUILT_IN, END

FISH = 170_000


def seconds(count: int) -> float:
    """The best of three runs from single records to September 2009, with the preferred interval."""
    fish = standin.simulate("YFT", FISH, np.random.default_rng(1)).fish
    tags = from_fish(pd.concat([fish] * (count // FISH)))

    def project() -> None:
        stock = Stock("YFT", Settings(Options(), BUILT_IN), tags)
        count = Survivors(stock, stock.model.project(END), Uncertainty(0.2, 0.4, 0.4, 500, 1))
        count.band(count.months)

    return min(timed(project)[1] for _ in range(3))


if __name__ == "__main__":
    small, large = seconds(FISH), seconds(10 * FISH)
    report("sintag: project 170,000 simulated fish", small, "s", at_most=1)
    report("sintag: ten times as many, against that time", large / small, "times", at_most=12)
    report("sintag: peak memory with 1,700,000 fish", peak_memory_gb(), "GB", at_most=2)
