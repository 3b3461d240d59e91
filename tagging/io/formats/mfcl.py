"""A MULTIFAN-CL tag file: release groups by length class, each followed by its recaptures."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.formats._admb import COUNT, NUMBER, SWITCH, Tokens, read_text, row

_RECAPTURE = ["length", "fleet", "year", "month", "recaptured"]
_YEAR = (1, 9999)
_MONTH = (1, 12)
_GROUPS = (1, 1e5)
_LENGTH_CLASSES = (2, 1e4)
_MOST_STOCKS = 6
_HINT = "Check that the header's counts of length classes and recapture rows fit the groups."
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
        months = {*self.releases.month, *self.recaptures.month}
        return len(months) > 1 and months <= {2, 5, 8, 11}


def _has_header(tokens: Tokens) -> bool:
    """Groups, first length, classes and their width; a count a group; then a place and date."""
    if not (len(tokens) > 4 and tokens.whole(0, _GROUPS) and tokens.whole(2, _LENGTH_CLASSES)):
        return False
    groups, first_length, _, step = tokens.values[:4]
    follow = tokens.whole(4, *[COUNT] * int(groups), NUMBER, _YEAR, _MONTH)
    return first_length >= 0 and step > 0 and bool(follow)


def looks_like(text: str) -> bool:
    """Whether a text, or its first 200,000 characters, starts as a tag file does."""
    tokens = Tokens(text[:200_000])
    # A table of numbers under a header that is a comment could pass by chance; its rows are even.
    widths = set(tokens.widths.iloc[:-1])
    return _has_header(tokens) and (len(widths) != 1 or widths == {1})


def read_mfcl(path: str | Path) -> MFCLFile:
    """The releases and recaptures of a tag file."""
    path = Path(path)
    tokens = Tokens(read_text(path), path.name)
    if not _has_header(tokens):
        raise InputError(
            f"{path.name}: not a MULTIFAN-CL tag file, which starts with the number of release "
            "groups, the first length, the number of length classes and their width, and then "
            "each group's number of recapture rows."
        )
    # Only the frequency file says how many stocks there are; just one number fits the values.
    for flags in (0, *range(2, _MOST_STOCKS + 1)):
        with suppress(InputError):
            return _walk(tokens, flags)
    return _walk(tokens, 0)  # None fits, so this names the fault as if there were one stock.


def _walk(tokens: Tokens, flags: int) -> MFCLFile:
    """Read the groups, each with so many stock flags after its date."""
    groups, first_length, classes, step = tokens.values[:4].tolist()
    lengths = first_length + step * np.arange(classes)
    at = 4 + int(groups)
    sizes = tokens.values[4:at].astype(int)
    released = []
    starts: list[int] = []
    stocks = {}
    for group, size in enumerate(sizes, 1):
        first_count = at + 3 + flags
        first_recapture = first_count + len(lengths)
        end = first_recapture + size * len(_RECAPTURE)
        if end > len(tokens):
            raise InputError(f"{tokens.name}: the file ends within release group {group}. {_HINT}")
        head = tokens.whole(at, NUMBER, _YEAR, _MONTH, *[SWITCH] * flags)
        if not head:
            raise tokens.error(
                at,
                f"release group {group} should start here, with its region, year and month. "
                f"{_HINT}",
            )
        released += [
            (group, *head[:3], length, tokens.values[place], tokens.lines[place])
            for place, length in enumerate(lengths, first_count)
        ]
        starts += range(first_recapture, end, len(_RECAPTURE))
        stocks[group] = "+".join(str(stock) for stock, flag in enumerate(head[3:], 1) if flag)
        at = end
    if not np.isnan(tokens.values[at:]).all():
        raise tokens.error(at, f"values go on after the last group. {_HINT}")

    columns = ["group", "region", "year", "month", "length", "released", "line"]
    releases = tokens.checked(pd.DataFrame(released, columns=columns), "release")
    releases = releases[releases.released > 0].reset_index(drop=True)
    recaptures = tokens.table(starts, _RECAPTURE)
    recaptures = tokens.checked(recaptures, "recapture", fleet=(1, 9999), year=_YEAR, month=_MONTH)
    recaptures.insert(0, "group", np.repeat(list(stocks), sizes))
    if flags:
        for table in (releases, recaptures):
            table["stock"] = table.group.map(stocks)
    return MFCLFile(releases, recaptures, first_length, step)


def tag_file(
    releases: pd.DataFrame, recaptures: pd.DataFrame, classes: np.ndarray, programme: str
) -> str:
    """A file's text. The tables are as in ``MFCLFile``, with ``area`` for the region.

    ``classes`` are starting lengths. FLR4MFCL finds each part by the words of its comment, and
    takes a blank line or any other comment for a row of data. So the comments are exactly these.
    """
    groups = releases.group.unique()
    name = re.sub(r"[^A-Za-z0-9]+", "_", programme)
    lines = [
        "# RELEASE GROUPS    STARTING LENGTH    NUMBER INTERVALS    INTERVAL LENGTH",
        row([len(groups), classes[0], len(classes), classes[1] - classes[0]]),
        "#\n#\n# TAG RECOVERIES",
        f"# {row(groups)}",
        row(recaptures.group.value_counts().reindex(groups, fill_value=0)),
    ]
    for group, fish in releases.groupby("group"):
        lines += [
            "#\n#\n#---------------------------------",
            f"# {group} - RELEASE REGION    YEAR    MONTH   Tag_program  {name}",
            row(fish[["area", "year", "month"]].iloc[0]),
            row(fish.set_index("length").released.reindex(classes, fill_value=0)),
        ]
        returns = recaptures.loc[recaptures.group == group, _RECAPTURE].sort_values(_RECAPTURE)
        if len(returns):
            lines.append("#\n#\n# LENGTH RELEASE    FISHERY    RECAP YEAR    RECAP MONTH    NUMBER")
            lines += map(row, returns.to_numpy())
    return "\n".join(lines) + "\n"
