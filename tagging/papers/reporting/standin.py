"""A simulated programme with four rewards, and seeding trials in three fleets."""

import pandas as pd

from tagging.methods.reporting import simulate as simulator

RELEASED = {0.0: 2000, 20.0: 200, 50.0: 150, 200.0: 150}
BY_REWARD = {0.0: 0.4, 20.0: 0.65, 50.0: 0.88, 200.0: 1.0}
BY_FLEET = {"Longline": 0.2, "Pole and line": 0.5, "Purse seine": 0.75}


def simulate(seed: int) -> dict[str, pd.DataFrame]:
    return {
        "rewards": simulator.rewards(seed, RELEASED, BY_REWARD),
        "seeding": simulator.seeding(seed, BY_FLEET),
    }
