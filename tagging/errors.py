"""The errors that the command line shows as one message, without a traceback."""

import codecs
import sys
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, parameter or setting cannot be used; the message names the place and the cause."""

    def _render_traceback_(self) -> list[str]:
        """Make Jupyter show the message alone."""
        return [f"InputError: {self}"]


class RunError(RuntimeError):
    """A notebook, a download or the book's build failed; the message names the cause."""


def nearest(name: object, valid: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the valid name closest to a wrong one, or ``otherwise`` them all."""
    names = {option.lower(): option for option in valid}
    close = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Choose from: {', '.join(names.values())}." if otherwise is None else otherwise


_SPELT = {
    "−": "-",
    "–": "-",
    "∞": "inf",
    "≥": ">=",
    "≤": "<=",
    "²": "2",
    "ĉ": "c-hat",
    "λ": "lambda",
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    word = name.split()[-1].lower() if name.startswith("GREEK") else bare or "?"
    return _SPELT.get(letter, word), error.start + 1


codecs.register_error("spell", _spell)


def printable(text: str) -> str:
    """Text with the letters spelt out that the console's encoding lacks, as on Windows."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "spell").decode(encoding)
