"""Simulated fish that stand in for the tunas."""

import pandas as pd

from tagging.methods.growth import simulate as simulator

TRUTH = {"linf": 100.0, "k": 0.4}


def simulate(seed: int) -> pd.DataFrame:
    """Fish with their own L∞, tagged at random ages, that shrink a little before measurement."""
    return simulator.simulate(seed, linf=TRUTH["linf"], k=TRUTH["k"], bias=-0.5, school_sd=2)
