"""Time and memory of the projection, on simulated fish: the real records are not fish by fish."""

import numpy as np
from measure import peak_memory_gb, report, timed

from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.stock import build
from tagging.papers.sintag import standin
from tagging.papers.sintag.public import DATES

FISH = 170_000


def seconds(count: int) -> float:
    """The best of three runs from single records to September 2009, with recaptures removed."""
    tags = standin.simulate("YFT", count, np.random.default_rng(1)).tags
    runs = [
        timed(lambda: build("YFT", tags, Settings()).model.project(DATES[-1])) for _ in range(3)
    ]
    return min(time for _, time in runs)


if __name__ == "__main__":
    small, large = seconds(FISH), seconds(10 * FISH)
    report("sintag: project 170,000 simulated fish", small, "s", at_most=1)
    report("sintag: ten times as many, against that time", large / small, "times", at_most=12)
    report("sintag: peak memory with 1,700,000 fish", peak_memory_gb(), "GB", at_most=2)
