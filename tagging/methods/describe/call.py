"""``describe``."""

from functools import partial
from typing import Any

import pandas as pd

from tagging.methods.describe import places
from tagging.methods.result import Exhibits, Plot, Table
from tagging.parameters import Values

_CLASS_WIDTHS_CM = (1, 2, 5, 10, 20, 50)
_MOST_CLASSES = 10
_COLUMNS = [
    "line",
    "species",
    "release_date",
    "days_at_liberty",
    "release_length",
    "recapture_length",
    "release_area",
    "recapture_area",
    "release_gear",
    "fleet",
    "release_latitude",
    "release_longitude",
]


def describe(fish: pd.DataFrame, areas: Values | None = None) -> Exhibits:
    """Tables and figures of a table of fish, by name. One that the data cannot give is None.

    Areas are tallied from ``release_area`` and ``recapture_area``. Those of ``areas`` that are
    boxes, as [south, north, west, east], are drawn on the map.
    """
    fish = fish.reindex(columns=fish.columns.union(_COLUMNS)).reset_index(drop=True)
    fish["species"] = fish["species"].astype(object).fillna("all")
    fish["release_date"] = pd.to_datetime(fish["release_date"])
    fish["recapture_date"] = fish["release_date"] + pd.to_timedelta(fish["days_at_liberty"], "D")
    fish["distance"] = places.distances(fish)
    for end in places.EVENTS:
        fish[f"{end}_year"] = fish[f"{end}_date"].dt.year.astype("Int64")
        fish[f"{end}_size"] = _size_classes(fish[f"{end}_length"], fish["release_length"])

    def by(header: str, release: str, recapture: str) -> Table | None:
        if not fish[[release, recapture]].count().any():
            return None
        caption = (
            f"Releases and returns by {header.lower()}. Returned counts the fish "
            "released in a row that came back, and Recaptured counts the returns caught in it."
        )
        return Table(partial(_tally, fish, header, release, recapture), caption, 1)

    def plot(name: str, needs: list[str], caption: str, *more: Any) -> Plot | None:
        return (
            Plot.of("describe", name, caption, fish, *more) if len(fish[needs].dropna()) else None
        )

    totals = _tally(fish, "", "species", "species").droplevel(1).drop(columns="Recaptured")
    ashore = places.on_land(fish)
    mistaken = "Positions on land, over 30 km from the sea. They are probably wrong."
    return {
        "by-species": Table(totals, "Releases and returns by species.", 1),
        "by-area": by("Area", "release_area", "recapture_area"),
        "by-year": by("Year", "release_year", "recapture_year"),
        "by-gear": by("Gear", "release_gear", "fleet"),
        "by-size": by("Length (cm)", "release_size", "recapture_size"),
        "timeline": plot("timeline", ["release_date"], "Releases and returns in each month."),
        "liberty": plot("liberty", ["days_at_liberty"], "Times at liberty, and any lengths."),
        "displacement": plot(
            "displacement",
            ["distance", "days_at_liberty"],
            "Distance from release to recapture against time at liberty. The line joins the "
            "medians of equal shares of the returns. Distances also reflect where fleets fish.",
        ),
        "movements": plot(
            "movements",
            ["release_latitude", "release_longitude"],
            "Releases (triangles) and recaptures (dots), joined by straight lines. Red crosses "
            "mark any positions on land. Coastlines are from Natural Earth.",
            areas or {},
            ashore,
        ),
        "on-land": Table(ashore, mistaken, 2) if len(ashore) else None,
    }


def _size_classes(lengths: pd.Series, released: pd.Series) -> pd.Series:
    """Classes of a round width, of which ten at most hold nearly all the fish released."""
    span = released.quantile(0.99) - released.quantile(0.01)
    width = next((w for w in _CLASS_WIDTHS_CM if span <= w * _MOST_CLASSES), _CLASS_WIDTHS_CM[-1])
    lower = (lengths // width * width).astype("category")
    return lower.cat.rename_categories(lambda start: f"{start:g} to {start + width:g}")


def _tally(fish: pd.DataFrame, header: str, release: str, recapture: str) -> pd.DataFrame:
    """Fish counted by species, and by a column at release and its fellow at recapture."""
    back = fish[fish["recovered"]]
    counts = {}
    for name, rows, column in [
        ("Released", fish, release),
        ("Returned", back, release),
        ("Recaptured", back, recapture),
    ]:
        if fish[column].count():
            level = rows[column].astype("string").fillna("unknown")
            counts[name] = rows["count"].groupby([rows["species"], level]).sum()
    table = pd.DataFrame(counts).fillna(0).astype(int).rename_axis(["Species", header])
    if "Released" in table:
        table.insert(2, "Returned (%)", 100 * table["Returned"] / table["Released"])
    # Padding puts "90 to 100" before "100 to 110".
    return table.sort_index(
        key=lambda labels: labels.str.replace(r"\d+", lambda n: n[0].zfill(9), regex=True)
    )
