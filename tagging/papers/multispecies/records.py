"""The eight strata of Gaertner, Bard and Hallier, as found in ICCAT's public tag records."""

import numpy as np
import pandas as pd

from tagging.io.public.iccat import historical_fish
from tagging.methods.multispecies.counts import Counts, fish_tables, tabulate
from tagging.methods.multispecies.declarations import LABELS
from tagging.papers import published


def table1() -> pd.DataFrame:
    """The printed releases and recoveries of each stratum."""
    return published("multispecies", "table1").astype({"released": float, "recovered": float})


def stratum_fish() -> pd.DataFrame:
    """The fish of the eight strata; `recovered_only` marks a tag series that holds no others.

    Senegal is the cruise of late 1999 whose totals come nearest to Table 1, without the series
    HBE, which is inferred to be the Betyp tag.
    """
    fish = historical_fish()
    year, month = fish.release_date.dt.year, fish.release_date.dt.month
    guinea = fish.release_latitude.between(-8, 7) & fish.release_longitude.between(-10, 13)
    senegal = fish.release_latitude.between(14, 22) & fish.release_longitude.between(-21, -15)
    series = fish.tag_series.fillna("")
    chosen = {
        ("1", "Guinea"): guinea & year.between(1980, 1981),
        ("2", "Guinea"): guinea & year.between(2001, 2002) & month.between(4, 8),
        ("2", "Senegal"): senegal & (year == 1999) & (month >= 8) & (series != "HBE"),
    }
    fish = pd.concat(
        fish.assign(tag_series=series, period=period, location=location)[mask]
        for (period, location), mask in chosen.items()
    )
    fish = table1()[list(LABELS)].merge(fish, on=list(LABELS))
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
        return tabulate(*fish_tables(fish[~fish.recovered_only]), months)
    found, printed = tabulate(*fish_tables(fish), months), table1()
    returned = printed.recovered.to_numpy()
    recovered = found.recovered * (returned / found.returned)[:, None]
    return Counts(
        found.strata, printed.released.to_numpy(), recovered, returned, np.zeros(len(printed))
    )


def beside_table1() -> pd.DataFrame:
    """Released and recovered fish: as printed, in the records, and in the usable series."""
    fish, table = stratum_fish(), table1()
    for name, part in {"records": fish, "usable": fish[~fish.recovered_only]}.items():
        totals = part.groupby(list(LABELS)).recovered.agg(["size", "sum"])
        totals.columns = [f"released_{name}", f"recovered_{name}"]
        table = table.join(totals, on=list(LABELS))
    return table


def same_day_returns() -> tuple[tuple[str, ...], int, int]:
    """The stratum with the largest share of returns dated on the day of release: its labels,
    those returns, and all its dated returns."""
    days = stratum_fish().set_index(list(LABELS)).days_at_liberty.dropna()
    tally = (days == 0).groupby(level=list(LABELS)).agg(["sum", "size", "mean"])
    worst = tally["mean"].idxmax()
    return worst, int(tally["sum"][worst]), int(tally["size"][worst])
