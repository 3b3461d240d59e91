"""Recaptured fish, each grown along a curve of its own, with the errors of real records."""

import numpy as np
import pandas as pd

from tagging.methods import simulate as simulator
from tagging.models.growth import Growth, VonBertalanffy

_MEAN_DELAY = 70


def simulate(
    seed: int,
    fish: int = 400,
    *,
    linf: float = 100.0,
    k: float = 0.4,
    curve: Growth | None = None,
    linf_sd: float = 8.0,
    error_sd: float = 1.5,
    bias: float = 0.0,
    outliers: float = 0.03,
    late: float = 0.0,
    mean_years: float = 1.0,
    lengths: tuple[float, float] | None = None,
    schools: int = 40,
    school_sd: float = 0.0,
) -> pd.DataFrame:
    """A table of fish, tagged in schools over two years and measured to 0.1 cm.

    They are tagged at random ages, so that the longer ones tend to have the greater L∞; or, if
    ``lengths`` is a range, at lengths within it whatever their L∞. A ``curve`` that rises to
    ``linf`` takes the place of ``k``. Both lengths have the error ``error_sd``. That at recapture
    also has ``bias``, and for ``outliers`` a gross error. A share ``late`` of the tags are dated
    some weeks after capture. ``school_sd`` is the SD of a part of L∞ that a school's fish share.
    """
    random = np.random.default_rng(seed)
    school = random.choice(schools, fish, p=random.dirichlet(np.full(schools, 2.0)))
    own = random.normal(linf, linf_sd, fish) + random.normal(0, school_sd, schools)[school]
    first = own * -np.expm1(-random.lognormal(np.log(0.7), 0.4, fish))
    releases = pd.DataFrame(
        {
            "release_time": random.uniform(2018, 2020, schools)[school],
            "release_length": random.uniform(*lengths, fish) if lengths else first,
            "stature": own / linf,
        }
    )
    ocean = simulator.Ocean(
        0, 1 / mean_years, growth=curve or VonBertalanffy(linf, k), measurement_sd=error_sd
    )
    table = simulator.simulate(releases, ocean, random).fish
    table["release_length"] += random.normal(0, error_sd, fish)
    table["recapture_length"] += bias + (random.random(fish) < outliers) * random.normal(
        0, 0.2 * linf, fish
    )
    table["days_at_liberty"] += (random.random(fish) < late) * random.geometric(
        1 / _MEAN_DELAY, fish
    )
    measured = table[["release_length", "recapture_length"]].clip(1).round(1)
    return table[["release_date", "days_at_liberty"]].join(measured)
