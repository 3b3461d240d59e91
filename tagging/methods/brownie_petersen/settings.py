"""What every part of the Brownie-Petersen method shares: its tables, and time in quarters."""

import pandas as pd

#: One species' releases, recoveries, catch, selectivity and reporting, by age.
Tables = dict[str, pd.DataFrame]

QUARTERS = 4


def quarter_name(time: int) -> str:
    """A quarter counted from year 0, as 2006-Q3."""
    return f"{time // QUARTERS}-Q{time % QUARTERS + 1}"


def quarter_of(table: pd.DataFrame, prefix: str = "") -> pd.Series:
    """The columns ``year`` and ``quarter``, after any prefix, as quarters counted from year 0."""
    return (QUARTERS * table[f"{prefix}year"] + table[f"{prefix}quarter"] - 1).astype(int)


def of_species(tables: dict[str, Tables]) -> Tables:
    """Each species' tables, joined into tables that have a first column ``species``."""
    joined = {}
    for key in next(iter(tables.values())):
        table = pd.concat({name: own[key] for name, own in tables.items()}, names=["species"])
        joined[key] = table.reset_index("species").reset_index(drop=True)
    return joined
