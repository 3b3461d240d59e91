"""The tags in a Stock Synthesis data file, version 3.24 or 3.30.

The header is read from the top. The sections between it and the tags differ between releases,
so the tag section is found by its own shape: counts that lead exactly to the end of the file.
Comments are never needed.

A tag block on its own, as ``ss3_blocks`` writes it, is read too. There, comments stand in for
the header.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagging.errors import InputError
from tagging.io.formats._admb import COUNT, NUMBER, SWITCH, Tokens, read_text, split_lines

RELEASE = ["group", "area", "year", "season", "tfill", "sex", "age", "released"]
RECAPTURE = ["group", "year", "season", "fleet", "recaptured"]
FIRST_CALENDAR_YEAR = 1500
_END = 999
#: The kinds of fleet that catch fish: those with a catch, and those with only a bycatch.
_FISHING = (1, 2)
_SEX = (0, 2)
#: The lengths of the seasons are rounded, and may add up to a little less than 12.
_LEAST_MONTHS_IN_YEAR = 11.9
_FEWEST_BLOCK_VALUES = 14


@dataclass(frozen=True)
class Model:
    """A model's dimensions, with which its tags must agree."""

    file: str
    start_year: int
    end_year: int
    season_months: tuple[float, ...]
    version: str
    areas: int
    #: The name of every fleet and survey, in order.
    fleets: tuple[str, ...]
    #: Read only from the header of version 3.30: the area of each fishing fleet, by its number.
    fleet_areas: dict[int, float] = field(default_factory=dict)
    oldest_age: int = 0


@dataclass(frozen=True, kw_only=True)
class SS3File(Model):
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
        return 12.0 if total >= _LEAST_MONTHS_IN_YEAR else total

    def time(self, year: ArrayLike, season: ArrayLike, start: float) -> np.ndarray:
        """When seasons begin, in decimal calendar years.

        ``start`` is the calendar time at which the model's first year begins.
        """
        before = np.cumsum([0, *self.season_months]) / sum(self.season_months)
        elapsed = np.asarray(year) - self.start_year + before[np.asarray(season) - 1]
        return start + elapsed * self.months_per_year / 12


def looks_like(text: str) -> bool:
    """Whether a text, or its first 200,000 characters, starts as a data file or tag block."""
    tokens = Tokens(text[:200_000])
    return _is_block(tokens) or bool(_header(tokens))


def read_model(path: Path) -> Model:
    """The model in a folder, or that of a data file."""
    if path.is_dir():
        named = Tokens(read_text(path / "starter.ss")).words
        path /= named[0] if named else "data.ss"
    model = _header(Tokens(read_text(path), path.name))
    if model is None or model.version != "3.30":
        raise InputError(f"{path}: not the data file of a Stock Synthesis 3.30 model.")
    return model


def read_ss3(path: str | Path) -> SS3File:
    """The tag releases and recaptures of a data file; of its first data set, if it has several."""
    path = Path(path)
    tokens = Tokens(read_text(path), path.name)
    if _is_block(tokens):
        return _read_block(tokens)
    model = _header(tokens)
    if model is None:
        raise InputError(
            f"{path.name}: not a Stock Synthesis 3.24 or 3.30 data file, which starts with the "
            "first and last year, the seasons and the fleets."
        )
    starts = _plausible_starts(tokens, model)
    fitting = [at for at in starts if _closes_file(tokens, _Section(tokens, at).end, model)]
    if not fitting:
        raise InputError(path.name + _why_no_tags(tokens, starts))
    for at in fitting[:-1]:
        with suppress(InputError):
            return _read_section(tokens, at, model)
    return _read_section(tokens, fitting[-1], model)


def _header(tokens: Tokens) -> Model | None:
    """The model's dimensions, or None if the values are not those of either version."""
    opening = tokens.whole(0, (-9999, 9999), (-9999, 99999), (1, 52))
    if not opening:
        return None
    start, end, seasons = opening
    at = 3 + seasons
    months = tuple(tokens.values[3:at].tolist())
    if end < start or len(tokens) < at + 6 or not all(month > 0 for month in months):
        return None

    # 3.24: spawning season, fleets, surveys, areas, then all names joined by %.
    if sizes := tokens.whole(at, (1, seasons), NUMBER, (0, 999), NUMBER):
        count = sizes[1] + sizes[2]
        names = re.findall("[^%]+", tokens.words[at + 4])
        if np.isnan(tokens.values[at + 4]) and len(names) >= min(count, 2):
            names += [f"fleet {number + 1}" for number in range(len(names), count)]
            return Model(tokens.name, start, end, months, "3.24", sizes[3], tuple(names[:count]))

    # 3.30: subseasons, spawning month, sexes, ages, areas, fleets, then six values a fleet.
    sizes = tokens.whole(at + 2, (-1, 2), (1, 9999), NUMBER, NUMBER)
    if not (sizes and tokens.whole(at, (2, 99))):
        return None
    _, oldest, areas, count = sizes
    names = []
    fleet_areas = {}
    for number in range(1, count + 1):
        row = at + 6 * number  # Its kind, timing, area, units, multiplier and name.
        if not (
            tokens.whole(row, (1, 4)) and tokens.whole(row + 4, SWITCH) and row + 5 < len(tokens)
        ):
            return None
        names.append(tokens.words[row + 5])
        if tokens.values[row] in _FISHING:
            fleet_areas[number] = tokens.values[row + 2]
    return Model(tokens.name, start, end, months, "3.30", areas, tuple(names), fleet_areas, oldest)


class _Section:
    """A tag section's numbers of rows, and the places at which they start."""

    def __init__(self, tokens: Tokens, at: int) -> None:
        self.groups, self.events = map(int, tokens.values[at + 1 : at + 3])
        # A switch of 2 is followed by one more setting: the fewest recaptures of a group.
        self.first = at + 4 + int(tokens.values[at])
        middle = self.first + len(RELEASE) * self.groups
        self.end = middle + len(RECAPTURE) * self.events
        self.releases = range(self.first, middle, len(RELEASE))
        self.recaptures = range(middle, self.end, len(RECAPTURE))
        self.announces = f"announces {self.groups} release groups and {self.events} recapture rows"


def _is_block(tokens: Tokens) -> bool:
    """Whether the values start with the tag settings, one to a line, and then release group 1."""
    if len(tokens) < _FEWEST_BLOCK_VALUES or not tokens.whole(0, (1, 2)):
        return False
    settings = 4 + int(tokens.values[0])
    one_to_a_line = list(tokens.widths.iloc[: settings + 1]) == [1] * settings + [len(RELEASE)]
    return one_to_a_line and bool(tokens.whole(0, *[COUNT] * settings, (1, 1)))


def _read_block(tokens: Tokens) -> SS3File:
    """A tag block with no header. What its comments do not say is taken from its rows."""
    section = _Section(tokens, 0)
    if section.end != len(tokens):
        raise InputError(
            f"{tokens.name}: the tag block {section.announces}, which is not what follows."
        )
    rows = pd.concat(
        [tokens.table(section.releases, RELEASE), tokens.table(section.recaptures, RECAPTURE)]
    )
    most = rows.max().fillna(1).clip(1, 9999).astype(int)
    seasons = next((count for count in (1, 2, 4, 6) if count >= most.season), 12)
    months: tuple[float, ...] = (12 / seasons,) * seasons
    if said := re.search(r"(?m)^# Months in each season:((?: [1-9]\d?)+)\s*$", tokens.text):
        months = tuple(map(float, said[1].split()))
    start = np.nan_to_num(rows.year.min())
    calendar_start = None
    if said := re.search(r"(?m)^# Model year (\d+) begins in (\d{4})-(\d\d)", tokens.text):
        start, year, month = map(int, said.groups())
        calendar_start = year + (month - 1) / 12
    named = dict(re.findall(r"(?m)^# Fleet (\d+): (.*\S)", tokens.text))
    fleets = tuple(named.get(str(n), f"fleet {n}") for n in range(1, most.fleet + 1))
    model = Model(tokens.name, int(start), most.year, months, "3.30", most.area, fleets)
    return _read_section(tokens, 0, model, calendar_start)


def _plausible_starts(tokens: Tokens, model: Model) -> list[int]:
    """The places in the first data set where the values read as tag settings and a release."""
    values = tokens.values
    # Another data set follows a closing 999, and starts as this one does.
    for end in np.flatnonzero(values == _END) + 1:
        if np.array_equal(values[end : end + 4], tokens.values[:4]):
            values = values[:end]
    years = (model.start_year, model.end_year + 100)
    seasons = (1, len(model.season_months))
    starts = []
    for at in np.flatnonzero(np.isin(values, (1, 2)) & (np.roll(values, -1) >= 1)).tolist():
        first = at + 4 + int(values[at])
        if (
            tokens.whole(first, COUNT, (1, model.areas), years, seasons)
            and tokens.whole(first + 5, _SEX)
            and tokens.whole(at, *[COUNT] * 5)
        ):
            starts.append(at)
    return starts


def _closes_file(tokens: Tokens, at: int, model: Model) -> bool:
    """Whether what follows is the morph compositions, 3.30's last switch and the closing 999."""
    if compositions := tokens.whole(at, (1, 1), COUNT, (1, 1e4)):
        _, rows, morphs = compositions
        at += 3 + rows * (5 + morphs)
    elif not tokens.whole(at, (0, 0)):
        return False
    at += 1
    if model.version == "3.30" and tokens.whole(at, SWITCH):
        at += 1
    return _END in tokens.values[at : at + 1]


def _why_no_tags(tokens: Tokens, starts: list[int]) -> str:
    """The likeliest reason that no tag section fits, as it follows the name of the file.

    Only here do the file's line breaks and comments count.
    """
    for at in starts:
        section = _Section(tokens, at)
        line = tokens.lines[at]
        widths = tokens.widths.loc[tokens.lines[section.first] :]
        if tokens.widths[line] != 1 or widths.iloc[0] != len(RELEASE):
            continue
        widths = widths[widths.cummin() > 1]
        for odd, width in widths.items():
            if width not in (len(RELEASE), len(RECAPTURE)):
                return f", line {odd}: a tag row has 8 or 5 values, not {width}."
        groups = sum(widths == len(RELEASE))
        events = len(widths) - groups
        if groups == section.groups and events == section.events:
            return ": the tags are not followed by the last switches and the closing 999."
        return (
            f", line {line}: the tag section {section.announces}, but {groups} and {events} follow."
        )
    for number, text in enumerate(split_lines(tokens.text), 1):
        if re.match(r"(?i)\s*0\s*#.*do[ _]tags", text):
            return f", line {number}: this Stock Synthesis file has no tags (its switch is 0)."
    return (
        ": this Stock Synthesis file has no tag section, or one whose counts do not fit its rows."
    )


def _calendar_start(tokens: Tokens, model: Model) -> float | None:
    """A first year that is a calendar year, or else a comment beside it such as "1975 Q1"."""
    if model.start_year >= FIRST_CALENDAR_YEAR:
        return float(model.start_year)
    first_line = split_lines(tokens.text)[tokens.lines[0] - 1]
    comment = re.search(r"(?i)#.*?\b([12]\d{3})[ _-]?q([1-4])\b", first_line)
    return int(comment[1]) + (int(comment[2]) - 1) / 4 if comment else None


def _read_section(
    tokens: Tokens, at: int, model: Model, calendar_start: float | None = None
) -> SS3File:
    section = _Section(tokens, at)
    shared = {
        "group": (1, section.groups),
        "year": (model.start_year, 99999),
        "season": (1, len(model.season_months)),
    }
    releases = tokens.table(section.releases, RELEASE).drop(columns="tfill")
    # Stock Synthesis ignores a release's first value and numbers the groups in order.
    releases["group"] = releases.index + 1
    recaptures = tokens.table(section.recaptures, RECAPTURE)
    return SS3File(
        **vars(model),
        releases=tokens.checked(
            releases, "release", **shared, area=(1, model.areas), sex=_SEX, age=(0, 9999)
        ),
        recaptures=tokens.checked(recaptures, "recapture", **shared, fleet=(1, len(model.fleets))),
        mixing_periods=int(tokens.values[at + 3]),
        max_periods=int(tokens.values[at + 4]),
        calendar_start=calendar_start or _calendar_start(tokens, model),
    )
