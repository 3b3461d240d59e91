"""Time the reporting rate on simulated counts."""

from functools import partial

from small_fits import first_call, loaded

import tagging
from tagging.papers.reporting import standin

if __name__ == "__main__":
    first_call("fit_reporting", "reporting-simulated")
    for name, rows in {
        "four rewards in 17 years": standin.rewards(1, years=17),
        "36 seeded trips": standin.seeding(1),
    }.items():
        loaded(f"fit_reporting: {name}", partial(tagging.fit_reporting, tagging.read(rows)))
