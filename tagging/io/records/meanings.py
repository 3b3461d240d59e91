"""Settle what each column holds, by weighing the words of its header against its values.

A header whose words leave no doubt stands. Any other is a guess, which is kept if the values bear
it out. The dates are settled first, since the words that tell them apart (T and R, 1 and 2) then
tell the other columns apart too.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from tagging.io.records.fish_columns import LIBERTY, POOLED, PRESENCE, RELEASE_TAGS
from tagging.io.records.times import settle_dates
from tagging.io.tables.evidence import Evidence
from tagging.io.tables.headers import Heading
from tagging.io.tables.table import Table
from tagging.io.tables.vocabulary import SIDED
from tagging.io.tables.words import words_of

_PAIRED = ("length", "latitude", "longitude", "time", "year")
_RANGES = {"length": (0, 20_000), "time": (0, 2_200), "year": (1_850, 2_200)}
_IDENTITY = ("tag_id", "fish_id", "recapture_tag")
_MOST_TAGS = 4


def settle(table: Table) -> Table:
    """Give the table its final headings."""
    if len(table) and table.header:
        _Weighing(table).settle()
    return table


class _Weighing:
    def __init__(self, table: Table) -> None:
        self.table, sample = table, table.sample()
        self.values = cache(lambda place: Evidence(sample, place))
        #: Each date's marks, and the rows with a recapture date.
        self.marks, self.back = settle_dates(table, self.values)

    def guesses(self, *names: str) -> list[Heading]:
        """The columns that are not yet settled, and might be one of these."""
        taken = self.table.taken()
        return [h for h in self.table.candidates if h.name in names and h.place not in taken]

    def of(self, name: str) -> Evidence:
        return self.values(self.table.headings[name].place)

    def settle(self) -> None:
        table = self.table
        self._tags()
        self._liberty()
        self._nameless_tag()
        dated = table.has("date", "release_date", "recapture_date", *LIBERTY)
        timed = len(self.guesses("time", "release_time", "recapture_time")) > 1
        if table.has(*POOLED) or not (dated or timed or table.has("tag_id", "recapture_tag")):
            self._amounts()  # Other headers of totals, such as 'age 1', are no guesses.
            return
        for thing in _PAIRED:
            self._pair(thing)
        for heading in [h for name, h in table.headings.items() if name.endswith("itude")]:
            self._add_minutes(heading)
        self._tag_counts()
        self._others()

    def _amounts(self) -> None:
        for heading in self.guesses("released", "recovered"):
            values = self.values(heading.place)
            if values.between(0, np.inf) and not values.between(*_RANGES["year"]):
                self.table.adopt(heading)

    def is_later(self, heading: Heading) -> bool:
        """Whether a column belongs with the recapture, by its marks or by the rows that have it."""
        first, second = self.marks
        marks = heading.words.marks
        if marks & (first ^ second):
            return bool(marks & (second - first))
        filled = self.values(heading.place).filled
        if self.back is None or self.back.mean() > 0.9 or filled.sum() < 3:
            return False
        return bool(self.back[filled].mean() > 0.9)

    def _pair(self, thing: str) -> None:
        """A length, say, at release and at recapture."""
        table = self.table
        bare, first, second = map(str, SIDED[thing])
        if thing in ("time", "year") and table.has("date", "release_date"):
            return
        found = [h for h in self.guesses(bare, first, second) if self._fits(thing, h)]
        for heading in found:
            if heading.name != bare:
                table.adopt(heading)
        found = [h for h in found if h.name == bare]
        if table.has(bare):
            found.insert(0, table.headings[bare])
        if not found:
            return
        later = next(filter(self.is_later, found), None)
        early = next((h for h in found if not self.is_later(h)), None)
        twins = [h for h in found if early and h is not early and _twins(early, h)]
        if early and twins and later is None and not table.has(first, second):
            recaptures = table.has("recapture_date", *LIBERTY) or thing in ("time", "year")
            if recaptures or table.has("recapture_time") or self.guesses("time"):
                early, later = sorted([early, twins[0]], key=_order)
        if later and not table.has(second) and not (later.mapped and early is None):
            table.adopt(later, second, guessed=True)
        if early and not table.has(first):
            table.adopt(early, first if table.has(second) or thing == "time" else bare)

    def _add_minutes(self, heading: Heading) -> None:
        """Whole degrees may have their minutes in the next column."""
        table, beside = self.table, heading.place + 1
        minutes = {"min", "minute", "minutes"}
        if beside == len(table.header) or not minutes & set(words_of(table.header[beside]).all):
            return
        if not (self.values(heading.place).numbers % 1 > 0).any():
            place = table.derive([heading.place, beside], lambda *texts: " ".join(texts).strip())
            table.headings[heading.name] = replace(heading, place=place)

    def _nameless_tag(self) -> None:
        """A table of one event is of no use without its tags, so their values must show them."""
        table = self.table
        dated = list(filter(table.has, ("date", "release_date", "recapture_date")))
        if len(dated) != 1 or table.has(*_IDENTITY, "count", *LIBERTY):
            return
        if any(self.of(name).yes is None for name in filter(table.has, ("released", "recovered"))):
            return
        found = []
        for place in sorted(set(range(len(table.header))) - table.taken()):
            values, words = self.values(place), words_of(table.header[place])
            form = r"^(\pL+-?)?\d{3,}$" if words.of("number", "id") else r"^\pL+-?\d{3,}$"
            varied = values.variety > max(4, 0.5 * values.filled.sum())
            if varied and values.mostly(values.cells.matches(form)) and not words.of("other"):
                found.append((values.variety == values.filled.sum(), place))
        if found and "tag_id" not in table.unread:
            place = min(found)[1]
            table.adopt(Heading.guess("fish_id", table.header[place], place))

    def _fits(self, thing: str, heading: Heading) -> bool:
        values = self.values(heading.place)
        if not heading.guessed or not values.variety:
            return not heading.guessed or heading.name.startswith("recap")
        if thing not in _RANGES:
            return values.mostly(values.cells.matches(r"^[-+NSEW]?\s?\d"))
        clock = thing == "time" and not (values.numbers % 1 > 0).any()
        return values.between(*_RANGES[thing]) and not clock and values.yes is None

    def _tags(self) -> None:
        """The tag's number: of the columns that might be, the best that is well filled."""
        table = self.table
        for name, flag in zip(RELEASE_TAGS, PRESENCE, strict=False):
            for heading in [*self.guesses(name), *filter(None, [table.headings.get(name)])]:
                values = self.values(heading.place)
                numbered = heading.words.number or heading.words.of("side")
                if values.yes is not None and len(values.filled) > 4 and not heading.mapped:
                    table.drop(heading)
                    table.adopt(heading, flag if numbered else "tagged", guessed=True)
        for name in (*RELEASE_TAGS, "recapture_tag", "second_recapture_tag", "fish_id"):
            found = [h for h in self.guesses(name) if self.values(h.place).names_fish]
            if name == "tag_id":
                found += [h for h in self.guesses("tags_released") if self._is_unique(h)]
            if name in RELEASE_TAGS[:2] and self.back is not None:
                for heading in [h for h in found if self._repeats_tag(h)]:
                    found.remove(heading)
                    table.adopt(heading, "second_" * (name != "tag_id") + "recapture_tag")
            held = table.headings.get(name)
            if held and (held.mapped or self.of(name).names_fish or not found):
                found.insert(0, held)
            if not found:
                continue
            fullest = max(self.values(h.place).filled.sum() for h in found)
            best = next(h for h in found if h.mapped or self._fill(h) >= fullest / 2)
            if best is not held:
                table.drop(held)
                table.adopt(best, name)
            makes = [h for h in found if {*h.words.of("make")} - {*best.words.of("make")}]
            if name == "tag_id" and makes and best.words.of("make"):
                table.adopt(makes[0], "second_tag", guessed=True)

    def _fill(self, heading: Heading) -> int:
        return int(self.values(heading.place).filled.sum())

    def _is_unique(self, heading: Heading) -> bool:
        values = self.values(heading.place)
        return heading.words.all == ("tags",) and values.names_fish and not values.between(0, 999)

    def _repeats_tag(self, heading: Heading) -> bool:
        first, second = self.marks
        return bool(set(heading.words.of("later")) & (second - first))

    def _liberty(self) -> None:
        """A time at liberty whose header leaves a doubt, or gives no unit."""
        table = self.table
        if table.has(*LIBERTY) or (table.has("release_date") and table.has("recapture_date")):
            return
        steps = [replace(h, name="liberty") for h in self.guesses("date") if h.words.all == ("dt",)]
        for heading in [*self.guesses(*LIBERTY, "liberty"), *steps]:
            values = self.values(heading.place)
            if heading.name != "liberty" and values.between(-9_999, 40_000):
                table.adopt(heading)
            elif heading.name == "liberty" and values.mostly(values.cells.matches(r"\d days?$")):
                table.adopt(heading, "days_at_liberty")
            elif heading.name == "liberty" and values.between(-9_999, 40_000):
                longest, whole = np.nanmax(values.numbers), not (values.numbers % 1 > 0).any()
                unit, other = ("days", "months") if whole or longest > 40 else ("years", "months")
                table.adopt(heading, f"{unit}_at_liberty")
                table.warn(
                    f"{table.title(f'{unit}_at_liberty')} has no unit, and was read as {unit}. Say "
                    f"which it is, as with {table.setting(f'{unit}_at_liberty', heading.text)} or "
                    f"{table.setting(f'{other}_at_liberty', heading.text)}."
                )
            if table.has(*LIBERTY):
                return
        for place in set(range(len(table.header))) - table.taken():
            values = self.values(place)
            if values.texts[:1] and values.texts[0].endswith(" days") and not table.has(*LIBERTY):
                table.adopt(Heading.guess("days_at_liberty", table.header[place], place))

    def _tag_counts(self) -> None:
        """A number of tags is a fish's own if it is small, and else a number of tagged fish."""
        table = self.table
        for name, many in (("tags_released", "count"), ("tags_recovered", "recovered")):
            held = table.headings.get(name)
            for heading in [held] if held else self.guesses(name):
                values = self.values(heading.place)
                if heading.mapped or not values.between(0, np.inf, whole=True):
                    continue
                large = values.numbers > (_MOST_TAGS if heading.guessed else 9)
                if large.sum() > (0 if heading.guessed else values.filled.sum() / 2):
                    table.drop(heading)
                    if not table.has("tag_id") or heading.words.event:
                        table.adopt(
                            heading, "released" if heading.words.event == "release" else many
                        )
                elif heading.guessed:
                    every = self.back is None or self.back.all()
                    later = self.is_later(heading) or (
                        every and table.has("recapture_date", *LIBERTY)
                    )
                    table.adopt(
                        heading, "tags_recovered" if later and not heading.words.event else name
                    )
        for heading in self.guesses(*PRESENCE):
            if self.values(heading.place).yes is not None:
                table.adopt(heading)

    def _others(self) -> None:
        table = self.table
        for heading in self.guesses("tag_series"):
            table.adopt(heading)
        for heading in self.guesses("species"):
            values = self.values(heading.place)
            if values.variety <= 60 and values.yes is None and not self.is_later(heading):
                table.adopt(heading)
        for heading in self.guesses("fleet", "recapture_fleet"):
            marked = heading.words.marks & (self.marks[1] - self.marks[0])
            if heading.name == "recapture_fleet" or marked:
                table.adopt(heading, "recapture_fleet")
        for heading in self.guesses("recovered"):
            values = self.values(heading.place)
            if values.yes is not None or values.between(0, 9, whole=True):
                table.adopt(heading)
        for heading in self.guesses("count", "released"):
            values = self.values(heading.place)
            varied = 1 < values.variety < 0.9 * values.filled.sum() and values.filled.all()
            numbering = (np.diff(values.numbers) == 1).mean() > 0.5 if varied else True
            counts = heading.name == "count" or heading.words.all[0] in heading.words.of("number")
            named = numbering or table.has("tag_id", "fish_id")
            if counts and not named and values.between(0, 1e9):
                table.adopt(heading)
        fate = table.headings.get("fate")
        if fate and self.back is not None and not self.back[self.of("fate").filled].any():
            table.drop(fate)


def _twins(one: Heading, other: Heading) -> bool:
    """Whether two headers differ only as Length 1 and Length 2 do, or not at all."""
    bare = [
        [w for w in h.words.all if w not in h.words.of("earlier", "later")] for h in (one, other)
    ]
    return bare[0] == bare[1]


def _order(heading: Heading) -> tuple[bool, int, int]:
    return bool(heading.words.of("later")), heading.words.number or 0, heading.place
