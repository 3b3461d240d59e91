"""Time the reporting rate on simulated counts."""

from functools import partial

from small_fits import first_call, loaded

import tagging
from tagging.methods.reporting import simulate
from tagging.papers.reporting import standin

if __name__ == "__main__":
    first_call("fit_reporting", "reporting-simulated")
    for name, rows in {
        "four rewards in 17 years": simulate.rewards(1, standin.RELEASED, standin.BY_REWARD, 17),
        "36 seeded trips": simulate.seeding(1, standin.BY_FLEET),
    }.items():
        loaded(f"fit_reporting: {name}", partial(tagging.fit_reporting, tagging.read(rows)))
