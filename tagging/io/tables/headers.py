"""Recognise what a column holds from its header."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from tagging.errors import InputError, nearest
from tagging.io.tables.vocabulary import HEADERS, LENGTH_UNITS, NAMES, SHARES

_BRACKETED = re.compile(r"[(\[].*?[)\]]")
_DATE_FORMS = {"ddmm": "day-first", "jjmm": "day-first", "mmdd": "month-first"}
_DATE_FORM = re.compile(r"(?:(ddmm|jjmm|mmdd)(?:y+|a+)|y+mmdd)$")
_CHANGES_MEANING = re.compile(
    r"%|000|thousand|million|\bkg\b|\bt\b|tonne|hour|day|week|month|quarter|cumul|lost|shed"
)
_MAPPED = -1


@dataclass(frozen=True)
class Heading:
    """Our name for a column; `unit` is a unit of length, or the order of a date's parts."""

    name: str
    rank: int
    unit: str | None = None
    text: str = ""
    place: int = 0

    @property
    def mapped(self) -> bool:
        return self.rank == _MAPPED


def compact(text: object) -> str:
    """Text without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(text)).casefold() if c.isalnum())


@lru_cache(maxsize=4096)
def _known(text: str) -> Heading | None:
    whole = compact(text.removeprefix("ï..").removeprefix("ï»¿"))
    if whole in HEADERS:
        found = Heading(*HEADERS[whole])
        if "%" not in text:
            return found
        return replace(found, unit="%") if found.name in SHARES else None
    bare = compact(_BRACKETED.sub("", text))
    remark = " ".join(_BRACKETED.findall(text)).lower()
    if bare in HEADERS:
        found = Heading(*HEADERS[bare])
        if found.name.endswith(("length", "date")):
            return replace(found, unit=_unit(text, found.name))
        # A remark such as (thousands) or (lost) changes what the column means.
        scaled = _CHANGES_MEANING.search(remark)
        if scaled and "%" in remark and found.name in SHARES:
            return replace(found, unit="%")
        return None if scaled and scaled[0] not in found.name else found
    for unit in LENGTH_UNITS:
        for stem in (whole.removesuffix(unit), whole.removesuffix("in" + unit)):
            if stem in HEADERS and HEADERS[stem][0].endswith("length"):
                return Heading(*HEADERS[stem], unit)
    stem = _DATE_FORM.sub("", whole)
    if stem in HEADERS and HEADERS[stem][0].endswith("date"):
        return Heading(*HEADERS[stem], _unit(text, "date"))
    for unit in ("years", "yr", "days"):
        name, rank = HEADERS.get(whole.removesuffix(unit), ("", 0))
        if name.endswith("age") if unit != "days" else name == "days_at_liberty":
            return Heading(name, rank)
    return None


def _unit(text: str, name: str) -> str | None:
    if name.endswith("date"):
        form = _DATE_FORM.search(compact(text))
        return _DATE_FORMS.get(form[1]) if form else None
    if name.endswith("length"):
        words = re.findall("[a-z]+", text.lower())
        # 'in' and 'm' are units only as the last word.
        stated = {word for word in words if word not in ("in", "m")} | set(words[-1:])
        return next((unit for unit in LENGTH_UNITS if unit in stated), None)
    return None


class Vocabulary:
    """The known headers, together with the user's own mapping."""

    def __init__(self, columns: Mapping[str, str | None] | None = None) -> None:
        self._mapped: dict[str, Heading] = {}
        self._unread: set[str] = set()
        #: The headers that the mapping names, by our name as the user wrote it.
        self.wanted: dict[str, str] = {}
        for key, header in (columns or {}).items():
            ours = _known(str(key).rpartition(".")[2])
            if ours is None:
                turned = header and _known(str(header))
                advice = "Our name comes first, then the file's header." if turned else None
                raise InputError(
                    f"columns: '{key}' is not a column that is read. "
                    f"{advice or nearest(key, NAMES)}"
                )
            if header in (None, "", "ignore"):
                self._unread.add(ours.name)
                continue
            self.wanted[str(key)] = str(header)
            name = ours.name
            earlier = self._mapped.get(self.key(header))
            if earlier and earlier.name != name:
                # Releases and recaptures may each have their "Date" or "Length".
                name = name.partition("_")[2]
                if name not in NAMES or name != earlier.name.partition("_")[2]:
                    raise InputError(f"columns: '{header}' is given for two different columns.")
            unit = ours.unit or _unit(str(header), name)
            self._mapped[self.key(header)] = Heading(name, _MAPPED, unit)

    @staticmethod
    def key(header: object) -> str:
        return compact(header) or str(header).strip()

    def recognise(self, text: str) -> Heading | None:
        if not text or len(text) > 200:
            return None
        found = (self._mapped and self._mapped.get(self.key(text))) or _known(text)
        return found if found and found.name not in self._unread else None

    def score(self, row: Sequence[str]) -> int:
        """How many different columns a row would name if it were the header."""
        return len({found.name for cell in row if (found := self.recognise(cell.strip()))})

    def headings(self, row: Sequence[str]) -> list[Heading]:
        """The columns that a header names, best first."""
        found = [(place, text, self.recognise(text)) for place, text in enumerate(row)]
        named = [replace(h, text=text, place=place) for place, text, h in found if h]
        return sorted(named, key=lambda heading: heading.rank)
