"""One species as a MULTIFAN-CL tag file."""

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.formats.mfcl import tag_file
from tagging.methods.export import groups, placing
from tagging.methods.export.options import Options

_MOST_CLASSES = 10_000
#: Keeps a length that lies on the start of a class in that class, whatever its binary digits.
_HAIR = 1e-9


def write(
    export: groups.Export, species: str, fish: pd.DataFrame, options: Options
) -> groups.Written | None:
    """The tag file; None if no fish is within the length classes."""
    classes, length = _length_classes(fish.release_length, options)
    fish = export.keep(fish.assign(length=length), length.notna(), "outside the length classes")
    if fish.empty:
        return None
    fish, caught = export.grouped(fish, options)
    releases, recaptures = (_dated(rows, options) for rows in groups.tally(fish, caught, "length"))

    # Each fraction of a return is carried on to the next row. So each fleet's returns at each time
    # at liberty are within one fish of their true sum.
    so_far = np.floor(recaptures.sort_values(["fleet", "out", "group"]).recaptured.cumsum() + 0.5)
    recaptures["recaptured"] = so_far - so_far.shift(fill_value=0)
    added = round(recaptures.recaptured.sum() - caught.written.sum(), 6)

    reporting = export.reporting(caught, options)
    size = f"{len(classes)} length classes from {classes[0]:g} cm"
    return groups.Written(
        files={".tag": tag_file(releases, recaptures, classes, options.tag_program)},
        needs=[
            *groups.needs(releases, recaptures, reporting, options, size, "To set in the model"),
            f"Give the .frq file {fish.group.max()} tag groups, and the .ini file rows for as "
            "many.",
        ],
        doubts=list(groups.doubts(fish, recaptures, options)),
        releases=releases,
        recaptures=recaptures,
        changes={"rounded to whole returns": [0, added]} if added else {},
    )


def _dated(rows: pd.DataFrame, options: Options) -> pd.DataFrame:
    """With each period as its year and middle month."""
    month = placing.first_month(rows.period, options) + (12 // options.seasons - 1) // 2
    return rows.assign(year=month // 12, month=month % 12 + 1)


def _length_classes(lengths: pd.Series, options: Options) -> tuple[np.ndarray, pd.Series]:
    """The classes by their starting lengths, and each fish's; NaN outside them."""
    width, first = options.class_width, options.first_length
    if first is None:
        first = (lengths.min() + _HAIR) // width * width
    if width % 1 or first % 1:
        raise InputError(
            "MULTIFAN-CL reads lengths as whole numbers, so class_width and first_length must be."
        )
    place = (lengths + _HAIR - first) // width
    count = options.length_classes or max(int(place.max()) + 1, 2)
    if count > _MOST_CLASSES:
        raise InputError(f"{count:,} length classes are too many. Raise class_width.")
    starts = first + width * np.arange(count)
    return starts, place.map(dict(enumerate(starts)))
