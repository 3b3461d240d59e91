"""Small pieces of the sentences that the reader writes."""

import re
from collections.abc import Collection, Iterable

from tagging.io.dataset import ReadOptions
from tagging.io.tables.words import compact
from tagging.parameters import Values

_LONGEST_QUOTE = 60


def on_one_line(text: str) -> str:
    """Text with a space for each line break or other control code."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def quoted(text: object) -> str:
    """A cell's text in quotes, on one line, cut short if it is long."""
    line = on_one_line(str(text)[: _LONGEST_QUOTE + 1])
    return f"'{line[: _LONGEST_QUOTE - 3]}...'" if len(line) > _LONGEST_QUOTE else f"'{line}'"


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items with commas between them, and a count in place of those beyond `most`."""
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def setting(options: ReadOptions, changes: Values) -> str:
    """The setting that makes these changes to the user's own, ready to paste into a shell."""
    if options.saved:
        lines = listed(f"'{name}: {_plain(header)}'" for name, header in changes.items())
        return f"{lines} in the saved reading"
    # A header that gets a new role loses its old one.
    moved = {compact(name if text == "ignore" else text) for name, text in changes.items()}
    given = {
        k: v or "ignore" for k, v in (options.columns or {}).items() if compact(v) not in moved
    }
    pairs = (f"{_plain(name)}: {_plain(text)}" for name, text in {**given, **changes}.items())
    return f"-p columns '{{{', '.join(pairs)}}}'"


def confirming(options: ReadOptions, topic: str) -> str:
    """The sentence that ends a failed check of the data."""
    confirmed = setting(options, {"confirmed": [*options.confirmed, topic]})
    return f"If the data are right and whole, give {confirmed}."


def _plain(header: str | list[str]) -> str:
    """A header that YAML and the shell leave alone. Its punctuation does not count."""
    if isinstance(header, list):
        return f"[{listed(header)}]"
    safe = " ".join(re.findall(r"[-\w./()]+", header))
    safe = safe or re.sub("['\"]", "", header)
    special = re.fullmatch(r"(?i)[\W\d].*|yes|no|on|off|true|false|null", safe)
    return f'"{safe}"' if special else safe


def counted(number: float, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def on_lines(lines: Collection, most: int = 6) -> str:
    """'line 4' or 'lines 4, 9, 12 and 30 more'."""
    return f"line{'' if len(lines) == 1 else 's'} {listed(lines, most)}"
