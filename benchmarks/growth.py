"""Time the growth models on simulated fish."""

from functools import partial

from small_fits import first_call, loaded

import tagging
from tagging.methods.growth.simulate import simulate

if __name__ == "__main__":
    first_call("fit_growth", "growth-simulated.csv")
    for fish in (150, 3000):
        data = tagging.read(simulate(1, fish))
        loaded(f"fit_growth: seven models of {fish:,} fish", partial(tagging.fit_growth, data))
