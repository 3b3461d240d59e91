"""Settle which columns hold a fish's two sizes, of what kind they are, and in which unit."""

from itertools import permutations, product

import pandas as pd

from tagging.io.records.combining import side_by_side
from tagging.io.records.fish_columns import LENGTHS, LIBERTY
from tagging.io.tables.evidence import FEWEST_LENGTHS, Column
from tagging.io.tables.table import Table
from tagging.io.tables.vocabulary import LENGTH_KINDS, LENGTH_UNITS, SIDED

#: Two columns are one size, measured twice, if they go together and most fish grew.
_CORRELATION = 0.3
_MOST_GREW = 0.7
_LARGEST = 1_800


def settle_sizes(table: Table) -> None:
    if table.has("recapture_date", *LIBERTY) and not table.has("length", *LENGTHS):
        _find_pair(table)
    if table.has_all(*LENGTHS):
        _pair_like_with_like(table, *table.held(*LENGTHS))
    _add_units(table)


def _find_pair(table: Table) -> None:
    """A carapace or a wingspan has no word of ours, but two like headers whose numbers grow."""
    found = [
        column.taken_as("length")
        for column in table.free()
        if column.within(1, _LARGEST) and not column.says("other", "count", *[*SIDED][:-1])
    ]
    for first, second in permutations(found, 2):
        sizes = pd.DataFrame({"before": first.numbers, "after": second.numbers}).dropna()
        alike = set(first.words.all) & set(second.words.all) and first.words.event != "recapture"
        varied = sizes.nunique().min() >= FEWEST_LENGTHS
        grew = varied and (sizes.after > sizes.before).mean() > _MOST_GREW
        if alike and grew and sizes.before.corr(sizes.after) > _CORRELATION:
            for column, name in zip((first, second), LENGTHS, strict=True):
                table.adopt(column, name)
                if not column.unit:
                    table.warn_of_guess(name, column, "its numbers grow as sizes do", "growth")
            return


def _kind(column: Column) -> str | None:
    """Fork, total or standard length, and so on, if the header says."""
    return next(filter(None, map(LENGTH_KINDS.get, column.words.all)), None)


def _pair_like_with_like(table: Table, release: Column, recapture: Column) -> None:
    def choices(held: Column) -> list[Column]:
        others = table.guesses(held.name)
        return [
            held,
            *(each for each in others if not held.mapped and each.count >= held.count / 2),
        ]

    if _kind(release) == _kind(recapture):
        return
    for first, second in product(choices(release), choices(recapture)):
        if _kind(first) and _kind(first) == _kind(second):
            table.drop(release, recapture)
            table.adopt(first, guessed=first is not release)
            table.adopt(second, guessed=second is not recapture)
            return


def warn_of_two_kinds(releases: Table, recaptures: Table) -> None:
    """A total length is a tenth or more above a fork length, which would pass for growth."""
    first, second = map((releases.headings | recaptures.headings).get, LENGTHS)
    if first and second and len({_kind(first), _kind(second)} - {None}) == 2:
        releases.warn(
            f"{first} and {second} are lengths of two kinds, so their "
            f"difference is not growth. Convert one, or give {releases.setting(second.text)}.",
            "growth",
        )


def _add_units(table: Table) -> None:
    """A length with no unit in its header takes that of the nearest column of units after it."""
    units = [
        column
        for column in table.free()
        if set(column.says("other")) <= {"unit", "units", "method"}
        and not column.like("^m$")  # A column of M alone is more likely to be the sex.
        and column.like(rf"^({'|'.join(LENGTH_UNITS)})\.?$")
    ]
    for length in table.held("length", *LENGTHS):
        own = [column for column in units if length.name.startswith(column.words.event or "")]
        if own and not length.unit:
            unit = next((column for column in own if column.place > length.place), own[-1])
            table.headings[length.name] = table.derive(length, [length, unit], side_by_side)
            table.note(f"{length} has the units of {unit}.")
