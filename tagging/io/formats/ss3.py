"""The tags in a Stock Synthesis data file, version 3.24 or 3.30.

The header is read from the top. The sections between it and the tags differ between releases,
so the tag section is found by its own shape: counts that lead exactly to the end of the file.
Comments are never needed.

A tag block on its own, as ``ss3_blocks`` writes it, is read too. There, comments stand in for
the header.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tagging.errors import InputError
from tagging.io.formats._admb import Tokens, check_columns, read_text, split_lines, tokenise

__all__ = ["SS3File", "looks_like", "read_ss3"]

_RELEASE = ["group", "area", "year", "season", "tfill", "sex", "age", "released"]
_RECAPTURE = ["group", "year", "season", "fleet", "recaptured"]
_END = 999


@dataclass(frozen=True)
class _Header:
    version: str
    start_year: int
    end_year: int
    season_months: tuple[float, ...]
    areas: int
    fleets: tuple[str, ...]


@dataclass(frozen=True)
class SS3File(_Header):
    """The tags as the file has them, with whatever adjustments its authors made.

    ``releases`` has group, area, year, season, sex, age, released and line. ``recaptures`` has
    group, year, season, fleet (numbered from 1, as in ``fleets``), recaptured and line. Years and
    ages are the model's, and so are quarters where a model runs on quarters. ``calendar_start`` is
    when the first of them begins, in decimal calendar years, if the file tells.
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame
    mixing_periods: int
    max_periods: int
    calendar_start: float | None

    @property
    def months_per_year(self) -> float:
        """The months in one of the model's years: 12, or 3 where its years are quarters."""
        total = sum(self.season_months)
        return 12.0 if total >= 11.9 else total

    def time(self, year: ArrayLike, season: ArrayLike, start: float) -> NDArray[np.float64]:
        """When seasons begin, in decimal calendar years.

        ``start`` is the calendar time at which the model's first year begins.
        """
        before = np.cumsum([0, *self.season_months]) / sum(self.season_months)
        elapsed = np.asarray(year) - self.start_year + before[np.asarray(season) - 1]
        return start + elapsed * self.months_per_year / 12


def _header(tokens: Tokens) -> _Header | None:
    """The model's dimensions, or None if the values are not those of either version."""
    values = tokens.values
    if not (tokens.whole(0, -9999, 9999) and tokens.whole(1, values[0], 99999)):
        return None
    if not tokens.whole(2, 1, 52):
        return None
    at = 3 + int(values[2])
    months = tuple(values[3:at].tolist())
    if len(tokens) < at + 6 or not all(month > 0 for month in months):
        return None
    years = int(values[0]), int(values[1])

    # 3.24: spawning season, fleets, surveys, areas, then all names joined by %.
    limits = [(1, len(months)), (1, 999), (0, 999), (1, 999)]
    if all(tokens.whole(at + i, *limit) for i, limit in enumerate(limits)):
        count = int(values[at + 1] + values[at + 2])
        names = [name for name in tokens.words[at + 4].split("%") if name]
        if np.isnan(values[at + 4]) and len(names) >= min(count, 2):
            names += [f"fleet {number + 1}" for number in range(len(names), count)]
            return _Header("3.24", *years, months, int(values[at + 3]), tuple(names[:count]))

    # 3.30: subseasons, spawning month, sexes, ages, areas, fleets, then six values a fleet.
    limits_330 = {0: (2, 99), 2: (-1, 2), 3: (1, 9999), 4: (1, 999), 5: (1, 999)}
    if all(tokens.whole(at + i, *limit) for i, limit in limits_330.items()):
        rows = range(at + 6, at + 6 + 6 * int(values[at + 5]), 6)
        if all(tokens.whole(row, 1, 4) and tokens.whole(row + 4, 0, 1) for row in rows):
            names = [tokens.words[row + 5] for row in rows if row + 5 < len(tokens)]
            if len(names) == len(rows):
                return _Header("3.30", *years, months, int(values[at + 4]), tuple(names))
    return None


def _is_block(tokens: Tokens) -> bool:
    """Whether the values start with the tag settings, one to a line, and then release group 1."""
    if len(tokens) < 14 or not tokens.whole(0, 1, 2):
        return False
    first = _first_release(tokens, 0)
    widths = np.bincount(tokens.lines)[tokens.lines[: first + 1]].tolist()
    whole = all(tokens.whole(at, 0, 1e7) for at in range(1, first))
    return whole and widths == [1] * first + [len(_RELEASE)] and tokens.whole(first, 1, 1)


def _read_block(tokens: Tokens, name: str, text: str) -> SS3File:
    """A tag block with no header. What its comments do not say is taken from its rows."""
    groups, events = (int(value) for value in tokens.values[1:3])
    if _section_end(tokens, 0) != len(tokens):
        raise InputError(
            f"{name}: the tag block announces {groups} release groups and {events} recapture rows, "
            "which is not what follows."
        )
    first = _first_release(tokens, 0)
    releases = tokens.table(first, groups, _RELEASE)
    rows = pd.concat([releases, tokens.table(first + len(_RELEASE) * groups, events, _RECAPTURE)])
    most = rows[["area", "year", "season", "fleet"]].max().fillna(1).clip(1, 9999).astype(int)
    seasons = next((count for count in (1, 2, 4, 6) if count >= most["season"]), 12)
    months: tuple[float, ...] = (12 / seasons,) * seasons
    if said := re.search(r"^# Months in each season:((?: [1-9]\d?)+)\s*$", text, re.MULTILINE):
        months = tuple(map(float, said[1].split()))
    begins = re.search(r"^# Model year (\d+) begins in (\d{4})-(\d\d)", text, re.MULTILINE)
    start = int(begins[1] if begins else np.nan_to_num(rows["year"].min()))
    named = dict(re.findall(r"^# Fleet (\d+): (.*\S)", text, re.MULTILINE))
    fleets = tuple(named.get(str(n), f"fleet {n}") for n in range(1, most["fleet"] + 1))
    header = _Header("3.30", start, int(most["year"]), months, int(most["area"]), fleets)
    block = _read_section(tokens, 0, header, name, text)
    return (
        replace(block, calendar_start=int(begins[2]) + (int(begins[3]) - 1) / 12)
        if begins
        else block
    )


def looks_like(text: str) -> bool:
    """Whether a text, or its first few thousand characters, starts as a data file or tag block."""
    tokens = tokenise(text[:200_000])
    return _is_block(tokens) or _header(tokens) is not None


def _first_release(tokens: Tokens, at: int) -> int:
    """A switch of 2 is followed by one more setting: the fewest recaptures of a group."""
    return at + (6 if tokens.values[at] == 2 else 5)


def _closes_file(tokens: Tokens, at: int, version: str) -> bool:
    """Whether what follows is the morph compositions, 3.30's last switch and the closing 999."""
    if tokens.whole(at, 1, 1) and tokens.whole(at + 1, 0, 1e6) and tokens.whole(at + 2, 1, 1e4):
        at += 4 + int(tokens.values[at + 1] * (5 + tokens.values[at + 2]))
    elif tokens.whole(at, 0, 0):
        at += 1
    else:
        return False
    if version == "3.30" and tokens.whole(at, 0, 1):
        at += 1
    return tokens.whole(at, _END, _END)


def _plausible_starts(tokens: Tokens, header: _Header) -> list[int]:
    """The places where the values read as a tag section's settings and a first release."""
    values = tokens.values
    whole = values == np.round(values)
    could = np.isin(values[:-13], (1, 2)) & (values[1:-12] >= 1) & (values[2:-11] >= 0)
    for offset in range(1, 9):
        could &= whole[offset : offset - 13] & (values[offset : offset - 13] >= 0)
    return [
        at
        for at in np.flatnonzero(could).tolist()
        if tokens.whole((first := _first_release(tokens, at)) + 1, 1, header.areas)
        and tokens.whole(first + 2, header.start_year, header.end_year + 100)
        and tokens.whole(first + 3, 1, len(header.season_months))
        and tokens.whole(first + 5, 0, 2)
    ]


def _section_end(tokens: Tokens, at: int) -> int:
    groups, events = tokens.values[at + 1 : at + 3]
    return _first_release(tokens, at) + int(len(_RELEASE) * groups + len(_RECAPTURE) * events)


def _why_no_tags(tokens: Tokens, starts: list[int], text: str) -> str:
    """The likeliest reason that no tag section fits, from the file's line breaks and comments."""
    width = np.bincount(tokens.lines)[tokens.lines]
    for at in starts:
        first = _first_release(tokens, at)
        if width[at] == 1 and width[first] == len(_RELEASE):
            groups, events = tokens.values[at + 1 : at + 3]
            rows = pd.Series(width[first:], tokens.lines[first:]).groupby(level=0).first()
            rows = rows[(rows == 1).cumsum() == 0]
            odd = rows[~rows.isin([len(_RELEASE), len(_RECAPTURE)])]
            if len(odd):
                return f", line {odd.index[0]}: a tag row has 8 or 5 values, not {odd.iloc[0]}."
            found = (rows == len(_RELEASE)).sum(), (rows == len(_RECAPTURE)).sum()
            if found == (groups, events):
                return ": the tags are not followed by the last switches and the closing 999."
            return (
                f", line {tokens.lines[at]}: the tag section announces {groups:.0f} release groups "
                f"and {events:.0f} recapture rows, but {found[0]} and {found[1]} follow."
            )
    for number, line in enumerate(split_lines(text), 1):
        if re.match(r"\s*0\s*#.*do[ _]tags", line, re.IGNORECASE):
            return f", line {number}: this Stock Synthesis file has no tags (its switch is 0)."
    return (
        ": this Stock Synthesis file has no tag section, or one whose counts do not fit its rows."
    )


def read_ss3(path: str | Path) -> SS3File:
    """The tag releases and recaptures of a data file; of its first data set, if it has several."""
    path = Path(path)
    text = read_text(path)
    tokens = tokenise(text)
    if _is_block(tokens):
        return _read_block(tokens, path.name, text)
    header = _header(tokens)
    if header is None:
        raise InputError(
            f"{path.name}: not a Stock Synthesis 3.24 or 3.30 data file, which starts with the "
            "first and last year, the seasons and the fleets."
        )
    tokens = _first_set(tokens)
    starts = _plausible_starts(tokens, header)
    fitting = [
        at for at in starts if _closes_file(tokens, _section_end(tokens, at), header.version)
    ]
    errors = []
    for at in fitting:
        try:
            return _read_section(tokens, at, header, path.name, text)
        except InputError as error:
            errors.append(error)
    raise errors[-1] if errors else InputError(path.name + _why_no_tags(tokens, starts, text))


def _first_set(tokens: Tokens) -> Tokens:
    """The values up to the closing 999 after which the header starts again, if there is one."""
    for at in np.flatnonzero(tokens.values == _END) + 1:
        if np.array_equal(tokens.values[at : at + 4], tokens.values[:4]):
            return Tokens(tokens.words[:at], tokens.values[:at], tokens.lines[:at])
    return tokens


def _calendar_start(header: _Header, first_line: str) -> float | None:
    """A first year that is a calendar year, or else a comment beside it such as "1975 Q1"."""
    if header.start_year >= 1500:
        return float(header.start_year)
    comment = re.search(r"#.*?\b([12]\d{3})[ _-]?q([1-4])\b", first_line, re.IGNORECASE)
    return int(comment[1]) + (int(comment[2]) - 1) / 4 if comment else None


def _read_section(tokens: Tokens, at: int, header: _Header, name: str, text: str) -> SS3File:
    groups, events, mixing, longest = (int(value) for value in tokens.values[at + 1 : at + 5])
    first = _first_release(tokens, at)
    when = {"year": (header.start_year, 99999), "season": (1, len(header.season_months))}
    # Stock Synthesis ignores a release's first value and numbers the groups in order.
    releases = check_columns(
        tokens.table(first, groups, _RELEASE)
        .drop(columns="tfill")
        .assign(group=range(1, groups + 1)),
        {"group": (1, groups), "area": (1, header.areas), **when, "sex": (0, 2), "age": (0, 9999)},
        name,
        "tag release",
    )
    recaptures = check_columns(
        tokens.table(first + len(_RELEASE) * groups, events, _RECAPTURE),
        {"group": (1, groups), **when, "fleet": (1, len(header.fleets))},
        name,
        "tag recapture",
    )
    return SS3File(
        **vars(header),
        releases=releases,
        recaptures=recaptures,
        mixing_periods=mixing,
        max_periods=longest,
        calendar_start=_calendar_start(header, split_lines(text)[tokens.lines[0] - 1]),
    )
