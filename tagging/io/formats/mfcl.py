"""A MULTIFAN-CL tag file: release groups by length class, each followed by its recaptures."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.formats._admb import Tokens, check_columns, read_text, tokenise

__all__ = ["MFCLFile", "looks_like", "read_mfcl"]

_RECAPTURE = ["length", "fleet", "year", "month", "recaptured"]
_WHEN = {"year": (1, 9999), "month": (1, 12)}
_MOST_STOCKS = 6
QUARTERS = "the only months are among 2, 5, 8 and 11, so each stands for its quarter."


@dataclass(frozen=True)
class MFCLFile:
    """The tags as the file has them, with whatever adjustments its authors made.

    ``releases`` has group, region, year, month, length (the lower edge of the class), released and
    line, for each class that holds fish. ``recaptures`` has group, length (at release, as written),
    fleet, year, month, recaptured and line. In a file of several species or sexes, both also have
    ``stock``: the numbers of those to which the group belongs, such as "1" or "1+2".
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame
    first_length: float
    length_step: float

    @property
    def by_quarter(self) -> bool:
        """Whether every date is the middle month of a quarter, which then stands for all of it."""
        months = {*self.releases["month"], *self.recaptures["month"]}
        return len(months) > 1 and months <= {2, 5, 8, 11}


def _has_header(tokens: Tokens) -> bool:
    """Groups, first length, classes and their width; a count a group; then a place and date."""
    if not (len(tokens) > 4 and tokens.whole(0, 1, 1e5) and tokens.whole(2, 2, 1e4)):
        return False
    at = 4 + int(tokens.values[0])
    return bool(
        tokens.values[1] >= 0
        and tokens.values[3] > 0
        and all(tokens.whole(index, 0, 1e7) for index in range(4, at))
        and tokens.whole(at, 1, 999)
        and tokens.whole(at + 1, *_WHEN["year"])
        and tokens.whole(at + 2, *_WHEN["month"])
    )


def looks_like(text: str) -> bool:
    """Whether a text, or its first 200,000 characters, starts as a tag file does."""
    tokens = tokenise(text[:200_000])
    if not _has_header(tokens):
        return False
    # A table of numbers under a header that is a comment could pass by chance; its rows are even.
    widths = np.unique(np.unique(tokens.lines, return_counts=True)[1][:-1])
    return bool(len(widths) != 1 or widths[0] == 1)


def _walk(tokens: Tokens, flags: int, name: str) -> MFCLFile:
    """Read the groups, each with so many stock flags after its date."""
    groups, first_length, classes, step = tokens.values[:4]
    groups, classes = int(groups), int(classes)
    rows = tokens.values[4 : 4 + groups].astype(int)
    sizes = 3 + flags + classes + len(_RECAPTURE) * rows
    starts = 4 + groups + np.cumsum([0, *sizes])
    hint = " Check that the header's counts of length classes and recapture rows fit the groups."
    for group, at in enumerate(starts[:-1].tolist(), 1):
        if starts[group] > len(tokens):
            raise InputError(f"{name}: the file ends within release group {group}.{hint}")
        limits = [(1, 999), *_WHEN.values(), *[(0, 1)] * flags]
        if not all(tokens.whole(at + offset, *limit) for offset, limit in enumerate(limits)):
            raise InputError(
                f"{name}, line {tokens.lines[at]}: release group {group} should start here, with "
                f"its region, year and month.{hint}"
            )
    if not np.isnan(tokens.values[starts[-1] :]).all():
        line = tokens.lines[starts[-1]]
        raise InputError(f"{name}, line {line}: values go on after the last group.{hint}")

    starts, numbers = starts[:-1], np.arange(1, groups + 1)
    cells = (starts[:, None] + 3 + flags + np.arange(classes)).ravel()
    releases = pd.DataFrame({"group": numbers.repeat(classes)})
    for offset, column in enumerate(("region", "year", "month")):
        releases[column] = tokens.values[starts + offset].astype(int).repeat(classes)
    releases["length"] = np.tile(first_length + step * np.arange(classes), groups)
    releases = releases.assign(released=tokens.values[cells], line=tokens.lines[cells])
    check_columns(releases, {}, name, "tag release")

    tables = [
        tokens.table(at + 3 + flags + classes, count, _RECAPTURE)
        for at, count in zip(starts, rows, strict=True)
    ]
    recaptures = pd.concat(tables, ignore_index=True)
    recaptures.insert(0, "group", numbers.repeat(rows))
    limits_of_row = {"group": (1, groups), "fleet": (1, 9999), **_WHEN}
    recaptures = check_columns(recaptures, limits_of_row, name, "tag recapture")

    if flags:
        marks = tokens.values[starts[:, None] + 3 + np.arange(flags)]
        stocks = np.array(["+".join(map(str, np.flatnonzero(row) + 1)) for row in marks])
        for table in (releases, recaptures):
            table["stock"] = stocks[table["group"] - 1]
    releases = releases[releases["released"] > 0].reset_index(drop=True)
    return MFCLFile(releases, recaptures, float(first_length), float(step))


def read_mfcl(path: str | Path) -> MFCLFile:
    """The releases and recaptures of a tag file."""
    path = Path(path)
    tokens = tokenise(read_text(path))
    if not _has_header(tokens):
        raise InputError(
            f"{path.name}: not a MULTIFAN-CL tag file, which starts with the number of release "
            "groups, the first length, the number of length classes and their width, and then "
            "each group's number of recapture rows."
        )
    # Only the frequency file says how many stocks there are; just one number fits the values.
    errors = []
    for flags in (0, *range(2, _MOST_STOCKS + 1)):
        try:
            return _walk(tokens, flags, path.name)
        except InputError as error:
            errors.append(error)
    raise errors[0]
