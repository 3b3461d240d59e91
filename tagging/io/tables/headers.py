"""Say what a column may hold from the words of its header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from tagging.errors import InputError, nearest
from tagging.io.tables.vocabulary import (
    HEADERS,
    LENGTH_UNITS,
    NAMES,
    PARTICIPLES,
    SHARES,
    SIDED,
    WORDS,
)
from tagging.io.tables.words import Words, compact, words_of
from tagging.parameters import Values

_BRACKETED = re.compile(r"[(\[].*?[)\]]")
_ORDERS = {"d": "day-first", "j": "day-first", "m": "month-first"}
_DATE_FORM = re.compile(r"(?i)(?:dd\W?mm|jj\W?mm|mm\W?dd)\W?[ya]{2,4}|y+\W?mm\W?dd")
_CHANGES_MEANING = re.compile(
    r"%|000|thousand|million|\bkg\b|\bt\b|tonne|hour|day|week|month|quarter|cumul|lost|shed"
)
_SHORT_UNIT = re.compile(r"(?:[(\[]|[ _.](?=\w+[ _.]at[ _.]))(in|m)(?![a-z]| [^a])")
_SPANS = {"d": "days", "j": "days", "w": "weeks", "m": "months"}
#: The ranks of a column that the user named, that its words name, and that is only guessed.
_MAPPED = -1
_BY_WORDS = 10
_GUESSED = 10_000
_LONGEST_HEADER = 200
_MOST_BRIEF_WORDS = 3


@dataclass(frozen=True)
class Heading:
    """Our name for a column; `unit` is a unit of length, or the order of a date's parts.

    Of two columns with one name, that of lower `rank` is read.
    """

    name: str
    rank: int
    unit: str | None = None
    text: str = ""
    place: int = 0

    @property
    def mapped(self) -> bool:
        return self.rank == _MAPPED

    @property
    def guessed(self) -> bool:
        """Whether the header leaves a doubt that only the column's values can remove."""
        return self.rank >= _GUESSED

    @property
    def words(self) -> Words:
        return words_of(_DATE_FORM.sub("", self.text))

    @classmethod
    def given(cls, key: str, text: str) -> "Heading":
        """For a column that the user has named. The key may end in a unit, as in length_mm."""
        ours = Vocabulary.ours(key)
        if ours is None:
            turned = (
                "Our name comes first, then the file's header." if Vocabulary.ours(text) else None
            )
            raise InputError(
                f"columns: '{key}' is not a column that is read. {turned or nearest(key, NAMES)}"
            )
        return cls(ours.name, _MAPPED, ours.unit or _unit(text, ours.name), text)

    @classmethod
    def guess(cls, name: str, text: str, place: int) -> "Heading":
        """For a column that is known by its values alone."""
        return cls(name, 2 * _GUESSED, _unit(text, name), text, place)


@lru_cache(maxsize=4096)
def _known(text: str) -> Heading | None:
    if len(text) > _LONGEST_HEADER or not any(map(str.isalpha, text)):
        return None
    text = re.sub(r"^ï(\.\.|»¿)", "", text)  # What R and Excel make of a byte-order mark.
    plain = _DATE_FORM.sub("", text)
    remark = " ".join(_BRACKETED.findall(plain)).lower()
    telling = words_of(remark).of("release", "recapture", "span", "liberty")
    found = _named(plain if telling or compact(plain) in HEADERS else _BRACKETED.sub("", plain))
    if found is None or ("%" in text and found.name not in SHARES):
        return None
    if "%" in text or found.name.endswith(("length", "date", "present")):
        return replace(found, unit=_unit(text, found.name))
    # A remark such as (thousands) or (lost) changes what the column means.
    scaled = _CHANGES_MEANING.search(remark)
    return None if scaled and scaled[0] not in found.name else found


def _named(text: str) -> Heading | None:
    if compact(text) in HEADERS:
        ours, rank = HEADERS[compact(text)]
        return Heading(ours, _GUESSED if ours == "time" else rank)
    words = words_of(re.sub(r"(?i)(?<=[a-z])[ _.]m$", "", text))
    name, plain = _liberty(words) or _tags(words) or _thing(words) or _amount(words)
    if not name:
        return None
    rank = sum(WORDS[word][1] + 1 for word in words.all if word in WORDS)
    rank += 50 * sum(WORDS[word][1] for word in words.of("release", "recapture"))
    rank += 2_000 * min(words.number or 0, 4)
    return Heading(name, rank + (_BY_WORDS if plain else _GUESSED))


#: What a rule finds: our name, and whether the words leave no doubt of it. A rule that gives None
#: leaves the header to the next.
_Found = tuple[str | None, Any]
_NOT_OURS = None, False


def _only(words: Words, *meanings: str) -> bool:
    return len(words.of("filler", *meanings)) == len(words.all)


def _liberty(words: Words) -> _Found | None:
    spelt = set(words.all)
    timed = _only(words, "span", "time", "recapture", "number") and words.all != ("years",)
    stated = words.of("liberty") or (words.of("span") and (timed or spelt & {"out", "free"}))
    if not stated or words.of("other", "date", "length"):
        return None
    vague = spelt & {"since", "between"}
    if spans := words.of("span") or words.of("day", "month", "year"):
        unit = _SPANS.get(spans[0][0], "years")
    elif (vague or "large" in spelt) and not words.of("time"):
        return None
    elif spelt & {"dal", "d"}:
        unit = "days"
    else:
        return "liberty", False
    return f"{unit}_at_liberty", not (words.marks or vague)


def _tags(words: Words) -> _Found | None:
    if not words.of("tag", "tags", "make", "side") or words.of(*list(SIDED)[:-1]):
        return None
    if words.of("other") or not words.of("tag", "tags", "make", "present", "lost"):
        return _NOT_OURS
    later = words.event == "recapture"
    sides = words.of("side")
    number = words.number or (sides and {"left": 1, "right": 2}[sides[0]])
    plain = not words.of("earlier", "later", "unknown")

    def numbered(*names: str) -> str | None:
        return dict(enumerate(names, 1)).get(number or 1)

    if words.of("series"):
        return "tag_series", False
    if words.of("type"):
        return None if later else numbered("tag_type", "second_tag_type"), plain
    if not number and words.of("tags", "count") and not words.of("lost"):
        if later or words.of("present"):
            return "tags_recovered", plain
        return "tags_released", plain and (words.event or "applied" in words.all)
    if words.of("present", "lost"):
        return numbered("left_tag_present", "right_tag_present") if number else None, False
    # A tag is a fish's own, but 'Tag return' or 'Tagged' may be a yes or no.
    plain = plain and bool(words.of("tag")) and not sides
    if later:
        return numbered("recapture_tag", "second_recapture_tag"), plain and number
    return numbered("tag_id", "second_tag", "third_tag", "fourth_tag"), plain


def _thing(words: Words) -> _Found | None:
    """A date, a length, a place or the like, at release or at recapture."""
    spelt = " ".join(words.all)
    # The place in SIDED of the event that the words name.
    side = 2 if words.event == "recapture" else 1 if words.event or words.of("tag", "make") else 0
    letter = spelt in ("l", "t", "l cm", "l mm") and words.number in (1, 2)
    if letter or ("l" in words.all and words.event):
        return SIDED["time" if spelt == "t" else "length"][side], False
    if spelt in ("lm", "tag size"):
        return "release_length", False
    if spelt == "lr":
        return "recapture_length", False
    thing = next(filter(words.of, SIDED), None)
    if thing is None or spelt == "longitud":
        return None
    if (
        words.of("other", "count", "liberty", "series")
        or (words.of("tag", "tags", "make") and (thing == "area" or "size" in words.all))
        or (words.of("id", "type") and thing not in ("species", "gear", "area", "reward", "fate"))
        or (words.of("release", "recapture") and not words.event)
        or set(words.of("span")) - {"years"}
    ):
        return _NOT_OURS
    if (words.number or 0) > 9 or spelt == "dt":
        return SIDED[thing][side] if thing == "date" else None, False
    beside = {"date": "time", "length": "unit", "age": "year", "ordinal day": "day"}.get(thing, "")
    harmless = ["release", "recapture", "tag", "fish", "span", thing, beside]
    if thing == "length" and "total" in words.all:
        harmless.append("number")
    if thing != "area":
        harmless.append("id")
    first = words.number is None or (words.number == 1 and words.event and thing == "date")
    return SIDED[thing][side], _only(words, *harmless) and first and thing != "time"


def _amount(words: Words) -> _Found:
    """A number of fish, or a number that names one."""
    if words.of("other") or words.number is not None:
        return _NOT_OURS
    counting = ("count", "number", "fish")
    if words.event and _only(words, words.event, *counting):
        plain = words.of(words.event)[0].endswith(PARTICIPLES) or words.of("count")
        return "released" if words.event == "release" else "recovered", plain
    if words.event and words.of("id") and _only(words, "release", "id"):
        return "batch", False
    if words.all == ("id",):
        return "fish_id", False
    if words.of("fish") and _only(words, "fish", "id", "number", "unknown"):
        if words.all[0] in words.of("number"):
            return "count", _only(words, "fish", "number")
        return "fish_id", "id" in words.all and not words.marks
    if words.of("count", "number") and _only(words, *counting):
        return "count", words.of("count") or words.all == ("n",)
    return _NOT_OURS


def _unit(text: str, name: str) -> str | None:
    words = words_of(text)
    if name.endswith("date") and (form := _DATE_FORM.search(text)):
        return _ORDERS.get(form[0][0].lower())
    if name in SHARES and "%" in text:
        return "%"
    if name.endswith("present") and words.of("lost"):
        return "lost"
    if name.endswith("length") and words.all:
        # 'in' and 'm' are units only in brackets, or as the last word before any 'at'.
        spelt = {*words.all} - {"in", "m"} | {words.all[-1], *_SHORT_UNIT.findall(text.lower())}
        for spellings, unit in LENGTH_UNITS.items():
            if any(re.fullmatch(spellings, word) for word in spelt):
                return unit
    return None


def places_of(header: str, row: Sequence[str]) -> list[int]:
    """The columns that a setting names: exactly, but for case and signs, or as in 'Area (2)'."""
    found = [place for place, text in enumerate(row) if text == header]
    found = found or [
        p for p, text in enumerate(row) if Vocabulary.key(text) == Vocabulary.key(header)
    ]
    if not found and (nth := re.fullmatch(r"(.*?) ?\(([1-9]\d*)\)", header)):
        return places_of(nth[1], row)[int(nth[2]) - 1 :][:1]
    return found


class Vocabulary:
    """The known words, together with the user's own mapping."""

    def __init__(self, columns: Values | None = None) -> None:
        #: The columns that the mapping names, by their headers as the user wrote them.
        self.mapped: dict[str, Heading] = {}
        #: The keys that the mapping gives as 'ignore': our names, or the file's headers.
        self.ignored: list[str] = []
        for key, header in (columns or {}).items():
            if header in (None, "", "ignore"):
                self.ignored.append(str(key))
                continue
            heading = Heading.given(key, header := str(header))
            earlier = self.mapped.get(header, heading)
            if earlier.name != heading.name:
                # Releases and recaptures may each have their "Date" or "Length".
                name = heading.name.partition("_")[2]
                if name not in NAMES or name != earlier.name.partition("_")[2]:
                    raise InputError(f"columns: '{header}' is given for two different columns.")
                heading = replace(heading, name=name)
            self.mapped[header] = heading
        self._by_key = {self.key(header): heading for header, heading in self.mapped.items()}

    def learn(self, reading: Any) -> None:
        """Know the headers of a saved reading, so that their row is found."""
        if isinstance(reading, Mapping):
            for entry in reading.values():
                self.learn(entry)
        elif isinstance(reading, str) and reading not in (
            "ignore",
            "fish",
            "releases",
            "recaptures",
        ):
            self._by_key[self.key(reading)] = Heading(reading, _MAPPED)

    @staticmethod
    def ours(key: object) -> Heading | None:
        """The column that a key of the mapping names."""
        found = _known(str(key).rpartition(".")[2])
        return found if found and found.name in NAMES else None

    @staticmethod
    def key(header: object) -> str:
        return compact(header) or str(header).strip()

    def recognise(self, text: str) -> Heading | None:
        return (self._by_key and self._by_key.get(self.key(text))) or _known(text)

    def score(self, row: Sequence[str]) -> int:
        """How many different columns a row would name if it were the header."""
        found = [(self.recognise(cell.strip()), cell) for cell in row]
        return len({h.name for h, cell in found if h and (not h.guessed or _brief(cell))})

    def headings(self, row: Sequence[str]) -> list[Heading]:
        """The columns that a header may name, best first."""
        found = dict(enumerate(map(_known, row)))
        # An exact match comes last, and wins.
        for header in sorted(self.mapped, key=row.__contains__):
            found |= dict.fromkeys(places_of(header, row)[:1], self.mapped[header])
        named = [replace(h, text=row[place], place=place) for place, h in found.items() if h]
        return sorted(named, key=lambda heading: heading.rank)

    def unread(self, row: Sequence[str]) -> tuple[set[str], set[int]]:
        """The names, and the places in a header, that the user wants left unread."""
        theirs = {key: places_of(key, row) for key in self.ignored if key not in NAMES}
        ours = (self.ours(key) for key in self.ignored if not theirs.get(key))
        names = {h.name for h in ours if h and not h.guessed}  # A guess is another table's header.
        return names, {place for places in theirs.values() for place in places}


def _brief(text: str) -> bool:
    """Whether a cell is more like a header than like a title or a tag's number."""
    words = words_of(text)
    short = len(words.all) <= _MOST_BRIEF_WORDS
    return short and len(words.of("unknown")) <= 1 and (words.number or 0) <= 9
