"""The eight strata of Gaertner, Bard and Hallier, as found in ICCAT's public tag records."""

from functools import cache

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.attrition.counts import NEVER, Counts, tally
from tagging.methods.multispecies.declarations import LABELS
from tagging.methods.multispecies.options import Options
from tagging.papers import of_fish
from tagging.papers.betyp_attrition.data import RECORDS_END, mauritania, released_within
from tagging.papers.betyp_attrition.printed import BETYP
from tagging.papers.multispecies.printed import STRATA
from tagging.papers.multispecies.standin import simulated_counts


def load(basis: str, options: Options) -> Dataset:
    """The records or their stand-in. ``source`` holds the counts that models A to F are given."""
    if basis == "real":
        counts = real_counts(options.totals, options.months)
        return of_fish(_tagged(), source=counts, defaults={"study_end": RECORDS_END})
    counts = simulated_counts(options.months, options.seed)
    # As the reader gives counts: a row a stratum and month.
    months = pd.DataFrame({"month": np.arange(counts.steps) + 1})
    table = counts.strata.assign(released=counts.released).merge(months, how="cross")
    table["recovered"] = counts.recovered.ravel()
    return Dataset("counts", {"counts": table}, source=counts)


@cache
def _tagged() -> pd.DataFrame:
    """The tunas of the three programmes. Off Senegal, late 1999 comes nearest to Table 1."""
    guinea = released_within((-8, 7), (-10, 13)).assign(location="Guinea")
    day = guinea.release_date.dt
    programmes = [
        guinea[day.year.between(1980, 1981)].assign(period="1"),
        guinea[day.year.between(2001, 2002) & day.month.between(4, 8)].assign(period="2"),
        mauritania().assign(location="Senegal", period="2"),
    ]
    fish = pd.concat(programmes).fillna({"tag_series": ""})
    return STRATA[["species"]].drop_duplicates().merge(fish)


def stratum_fish() -> pd.DataFrame:
    """The fish of the paper's eight strata, which leave out the Betyp tag off Senegal.

    `recovered_only` marks a tag series that holds no other fish.
    """
    fish = STRATA[LABELS].merge(_tagged())
    fish = fish[(fish.location != "Senegal") | (fish.tag_type != BETYP)]
    only = fish.groupby([*LABELS, "tag_series"]).recovered.transform("all")
    return fish.assign(recovered_only=only)


def real_counts(totals: str, months: int) -> Counts:
    """Monthly returns from the records.

    With `totals` "published", the totals of Table 1 are spread over months as the records' dated
    returns are. With "records", the records stand alone, without the series that hold only
    recovered fish, whose return rate means nothing.
    """
    fish = stratum_fish()
    if totals == "records":
        return tally(fish[~fish.recovered_only], LABELS, months)
    counts = tally(fish, LABELS, months)
    tallies = counts.tallies * (STRATA.recovered.to_numpy() / counts.returned)[:, None]
    tallies[:, NEVER] = STRATA.released - STRATA.recovered
    return Counts(counts.strata, tallies, counts.followed)


def beside_table1() -> pd.DataFrame:
    """Released and recovered fish: as printed, in the records, and in the usable series."""
    fish = stratum_fish()
    table = STRATA
    for name, part in {"records": fish, "usable": fish[~fish.recovered_only]}.items():
        totals = part.groupby(LABELS).recovered.agg(["size", "sum"])
        totals.columns = [f"released_{name}", f"recovered_{name}"]
        table = table.join(totals, on=LABELS)
    return table
