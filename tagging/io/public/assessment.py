"""Stock assessment results: Stock Synthesis output in NetCDF, and a table of catch at age."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_TIME_SERIES = 6  # the era of the years that were fitted
_THOUSANDS = 1000


@dataclass(frozen=True)
class Assessment:
    """Tidy tables by calendar year and quarter. Ages are in years, at the start of the quarter.

    Attributes:
        catch: year, quarter, age, fleet, catch (fish), summed over areas.
        numbers: year, quarter, age, number (fish at the start of the quarter).
        length_at_age: age, length (cm).
        natural_mortality: age, natural_mortality (per year), from the second age class on.
        lengths: year, quarter, fleet, length (lower edge of the class, cm), proportion; the
            observed length compositions, each of which sums to 1.
    """

    catch: pd.DataFrame
    numbers: pd.DataFrame
    length_at_age: pd.DataFrame
    natural_mortality: pd.DataFrame
    lengths: pd.DataFrame


def _cells(file: Any, name: str) -> pd.DataFrame:
    """The filled cells of a variable, one a row, with their coordinates."""
    variable = file[name]
    values = variable[...]
    filled = np.isfinite(values) & (values != variable.attrs.get("_FillValue", np.nan))
    places = zip(variable.dimensions, np.nonzero(filled), strict=True)
    cells = pd.DataFrame({dimension: file[dimension][...][at] for dimension, at in places})
    cells["value"] = values[filled].astype(float)
    if "era" in cells:
        cells = cells[cells.era == _TIME_SERIES]
    return cells.astype(dict.fromkeys(cells.filter(["year", "season", "fleet"]), int))


def read_assessment(path: Path, first_quarter: tuple[int, int] | None = None) -> Assessment:
    """The output of a model with four seasons a year, or of one whose "years" are quarters.

    For the latter, ``first_quarter`` pairs a model year with the calendar year that it opens.
    """
    import h5netcdf

    with h5netcdf.File(path, "r") as file:
        catch, numbers, growth, mortality, lengths = (
            _cells(file, name) for name in ("catage", "natage", "growthseries", "matage", "Obs_len")
        )
    step = 0.25 if first_quarter else 1.0

    def dated(cells: pd.DataFrame) -> pd.DataFrame:
        if first_quarter is None:
            return cells.assign(quarter=cells.season)
        years, quarters = divmod(cells.year - first_quarter[0], 4)
        return cells.assign(year=first_quarter[1] + years, quarter=quarters + 1)

    def aged(cells: pd.DataFrame) -> pd.DataFrame:
        # Morph m is born in season m, yet every morph's age goes up at the turn of the year.
        return cells.assign(age=cells.age * step + (cells.season - cells.morph) / 4).query(
            "age >= 0"
        )

    def fish(cells: pd.DataFrame, name: str, *by: str) -> pd.DataFrame:
        thousands = dated(aged(cells)).groupby(["year", "quarter", "age", *by]).value.sum()
        return (thousands * _THOUSANDS).reset_index(name=name)

    # The last age is a plus group, whose mean length is not the curve's.
    growth = aged(growth[growth.age < growth.age.max()]).sort_values("age", ignore_index=True)
    # The files list M from age 1 under labels that start at 0: only so do their numbers at age fall
    # by their own catch and M.
    mortality = mortality.groupby((mortality.age + 1) * step).value.median() / step

    # Stock Synthesis adds a constant to every class; an empty class shows how much.
    lengths = dated(lengths).assign(value=lengths.value - lengths.value.min())
    sample = ["year", "quarter", "fleet"]
    proportion = lengths.value / lengths.groupby(sample).value.transform("sum")

    return Assessment(
        catch=fish(catch, "catch", "fleet"),
        numbers=fish(numbers[numbers.nbegmid == 1], "number"),
        length_at_age=growth[["age"]].assign(length=growth.value),
        natural_mortality=mortality.reset_index(name="natural_mortality"),
        lengths=lengths[sample].assign(length=lengths.lenbin, proportion=proportion),
    )


def read_catch_at_age(path: Path) -> pd.DataFrame:
    """The IOTC catch at age: year, quarter, age (whole years), fleet, catch (fish)."""
    wide = pd.read_table(path).rename(columns=str.lower).rename(columns={"fishery": "fleet"})
    ages = [column for column in wide if column.isdigit()]
    long = wide.melt(["year", "quarter", "fleet"], ages, var_name="age", value_name="catch")
    long = long.astype({"age": int, "catch": float})
    return long.groupby(["year", "quarter", "age", "fleet"], as_index=False).sum()
