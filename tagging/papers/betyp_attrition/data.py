"""The 1999 releases off Mauritania, selected from the public ICCAT records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.io.public.iccat import historical_fish
from tagging.methods.attrition.options import Options
from tagging.papers import of_fish
from tagging.papers.betyp_attrition.printed import BETYP, CONVENTIONAL
from tagging.papers.betyp_attrition.standin import simulate

#: The paper states no horizon. This is the first year at liberty.
HORIZON_MONTHS = 12.0
#: The last year that the public records cover.
RECORDS_END = "2014-12-31"
#: The records name no tag type. This series is taken as the Betyp tag because its count matches.
BETYP_SERIES = "HBE"
#: Conventional series whose releases add up to the paper's, picked after seeing the counts.
THREE_SERIES = ("HAT", "HCT", "HEM")


def load(basis: str, options: Options) -> Dataset:
    """The bigeye and skipjack, or simulated bigeye. ``source`` holds the tunas of every species."""
    tunas = mauritania() if basis == "real" else simulate(options.seed)
    fish = tunas[tunas.species.isin(["BET", "SKJ"])]
    defaults = {"horizon_months": HORIZON_MONTHS, "study_end": RECORDS_END}
    return of_fish(fish, source=tunas, defaults=defaults)


def mauritania() -> pd.DataFrame:
    """Tunas of every species released at 14–22°N, 15–21°W from August to December 1999."""
    fish = released_within((14, 22), (-21, -15))
    return fish[fish.release_date.between("1999-08-01", "1999-12-31")]


def released_within(latitudes: Sequence[int], longitudes: Sequence[int]) -> pd.DataFrame:
    """The tunas that were released in a box, each with its tag type."""
    fish = historical_fish()
    fish = fish[
        fish.release_latitude.between(*latitudes) & fish.release_longitude.between(*longitudes)
    ]
    tag_type = np.where(fish.tag_series == BETYP_SERIES, BETYP, CONVENTIONAL)
    return fish.assign(tag_type=tag_type, count=1)


def bigeye() -> pd.DataFrame:
    """The bigeye among them, with every conventional tag."""
    return mauritania().query("species == 'BET'")


def three_series(fish: pd.DataFrame) -> pd.DataFrame:
    """The Betyp tags, and only those conventional ones that are of ``THREE_SERIES``."""
    return fish[fish.tag_series.isin([BETYP_SERIES, *THREE_SERIES])]
