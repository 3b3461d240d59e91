"""Split a header into words, however it is spelt: RelDate, rel_dt, TDATE or Date.Recap."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from tagging.io.tables.vocabulary import ORDINALS, SIDED, WORDS

_TOKEN = re.compile(r"1st|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
#: What is put right before a header is split: Re-Cap, #, Y/N, day of year, F.L. and TLatRelease.
_RESPELT = {
    r"(?i)(?<![a-z])re[-_. ]?(?=cap|caught)c": "rec",
    "#": " number ",
    r"(?i)\by[/_ ]?n\b": "",
    r"(?i)day.?of.?(the.)?year": " doy ",
    r"\b([A-Z])\.([A-Z])\.(?:([A-Z])\b)?": r"\1\2\3 ",
    r"^([TC]L)at(?=[A-Z])": r"\1 at ",
}
#: The short words that may be run together with others; any more would be found everywhere.
_SHORT = re.compile("fl|tl|cl|lf|cm|mm|dt|yr|id|no|nr|nb|rc|sp|at|of|de|in|on|au|en")
_PREFIXES = ("t", "r", "m", "c", "n", "re")
#: Words that are still plain beside an unknown one, as in 'sampledate'.
_PLAIN = re.compile("(recapture|recap|release|date|length|year|^tag|tag$|species|dato$|nr$)")


def compact(text: object) -> str:
    """Text without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(text)).casefold() if c.isalnum())


@dataclass(frozen=True)
class Words:
    """A header's words, and the number in it, if any, as in Tag2 or Rec1_Date."""

    all: tuple[str, ...]
    number: int | None

    def of(self, *meanings: str) -> list[str]:
        """The words with any of these meanings; 'unknown' gives those that have none."""
        return [word for word in self.all if WORDS.get(word, ("unknown",))[0] in meanings]

    @property
    def event(self) -> str | None:
        """'release' or 'recapture', if the words name one and not the other."""
        named = list(filter(self.of, ("release", "recapture")))
        return named[0] if len(named) == 1 else None

    @property
    def marks(self) -> frozenset[str]:
        """What may pair this column with others of its event, as R pairs R_DT with R_FL."""
        number = [] if self.number is None else [str(self.number)]
        return frozenset([*self.of("earlier", "later", "unknown"), *number])


@lru_cache(maxsize=4096)
def words_of(text: str) -> Words:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    for pattern, spelling in _RESPELT.items():
        plain = re.sub(pattern, spelling, plain)
    numbers = []
    tokens = []
    for token in map(str.lower, _TOKEN.findall(plain)):
        if token in ORDINALS or token.isdecimal():
            numbers.append(int(ORDINALS.get(token, token)))
        else:
            tokens.append(token)
    if not WORDS.keys() >= set(tokens):
        tokens = list(_known_words("".join(tokens)) or (w for t in tokens for w in _pieces(t)))
    return Words(tuple(tokens), numbers[0] if numbers else None)


def _pieces(token: str) -> tuple[str, ...]:
    if token in WORDS:
        return (token,)
    if len(token) > 3 and WORDS.get(token[1:], ("",))[0] in SIDED:
        return token[0], token[1:]
    parts = filter(None, _PLAIN.split(token))
    return _known_words(token) or tuple(w for part in parts for w in _known_words(part) or [part])


def _known_words(letters: str) -> tuple[str, ...]:
    """The fewest known words that spell some letters, if any do."""
    best: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(1, len(letters) + 1):
        ways = [
            (*before, word)
            for start, before in best.items()
            if (word := letters[start:end]) in WORDS
            and (len(word) > 2 or _SHORT.fullmatch(word) or (start == 0 and word in _PREFIXES))
            # TLAT is a latitude, and not 'TL at'.
            and letters[start:] not in ("at", "on")
        ]
        if ways:
            best[end] = min(ways, key=lambda way: (len(way), way[0] in _PREFIXES))
    return best.get(len(letters), ())
