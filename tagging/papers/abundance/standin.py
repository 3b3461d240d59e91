"""A simulated pond that stands in for the lake."""

import pandas as pd

from tagging.methods.abundance.simulate import occasions

ABUNDANCE = 600


def simulate(seed: int) -> pd.DataFrame:
    return occasions(seed, ABUNDANCE, samples=10, share=0.04)
