"""Values as text for Markdown, HTML and CSV, such that a user's label is never run as markup."""

import html
import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

_MARKUP = re.compile(r"""[\\`*_{}\[\]<>&$#|~!"'+@^]|^[-=:]|(?<=\d)[.)](?= |$)""")
#: Text that starts as a formula does, and is not simply a number with a sign.
_FORMULA = re.compile(r"(?![-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?\Z)\s*[=+\-@]")
#: The most letters in a cell that is kept on one line, and in one that is not a sentence.
_SHORT = 24
_WRAPPED = 60
_SPECIES = {
    "YFT": "yellowfin",
    "BET": "bigeye",
    "SKJ": "skipjack",
    "ALB": "albacore",
    "BFT": "Atlantic bluefin",
    "SBF": "southern bluefin",
    "PBF": "Pacific bluefin",
    "BLF": "blackfin tuna",
    "LOT": "longtail tuna",
    "LTA": "little tunny",
    "KAW": "kawakawa",
    "FRI": "frigate tuna",
    "WAH": "wahoo",
    "SWO": "swordfish",
    "BUM": "blue marlin",
    "WHM": "white marlin",
}


def one_line(value: object) -> str:
    """A value as text, with single spaces for all its line breaks and runs of white space."""
    return " ".join(str(value).split())


def plain(label: object) -> str:
    """A label as Markdown that shows exactly its characters."""
    text = _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};", one_line(label))
    # JupyterLab typesets a pair of dollars even when they were entities, but not across elements.
    return text.replace("&#36;", "<span>&#36;</span>")


def joined(items: Iterable[str], most: int | None = None) -> str:
    """``a, b and c``, or ``a, b and 5 more`` for at ``most`` 2; empty if there are no items."""
    words = list(items)
    if most and len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 2 else words)


def listed(items: Iterable[str]) -> str:
    """A list with bullets, in Markdown."""
    return "\n".join(f"- {item}" for item in items)


def species_name(group: str, unnamed: str = "all") -> str:
    """A species as prose names it: "yellowfin" for YFT, and ``unnamed`` for the group "all".

    Any other label stays as it is.
    """
    if group == "all":
        return unnamed
    code, space, rest = group.partition(" ")
    return _SPECIES.get(code, code) + space + rest


def sentence(text: str) -> str:
    """The text with a capital first letter, and the others as they were."""
    return text[:1].upper() + text[1:]


def title(group: str) -> str:
    """A species as a heading: "Yellowfin" for YFT, and none for the group "all"."""
    return sentence(species_name(group, ""))


def number(value: Any, digits: int = 3, grouped: bool = False) -> str:
    """A value for a table: ``digits`` decimals, fewer from 100 up, and a dash for none.

    Thousands are marked from 10,000 up, so that years are not, or always if ``grouped``.
    """
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if not isinstance(value, numbers.Real):
        return str(value)
    real = float(value)
    size = abs(real)
    if isinstance(value, numbers.Integral):
        return f"{value:,}" if grouped or size >= 10_000 else str(value)
    if size >= 1e12:
        return f"{real:.2e}".replace("-inf", "−∞").replace("inf", "∞")
    if size >= 100:
        digits = 0 if size >= 1e6 else min(digits, 2)
    mark = "," if grouped or round(size, digits) >= 10_000 else ""
    return f"{real:z{mark}.{digits}f}".replace("-", "−")


def figures(value: float, digits: int = 2, like: float | None = None) -> str:
    """A number for a sentence: ``digits`` significant figures, or the decimals of ``like``."""
    size = abs(value if like is None else like)
    decimals = digits - 1 - math.floor(math.log10(size)) if 0 < size < math.inf else digits
    return number(float(value), min(max(decimals, 0), 6), grouped=True)


def interval(estimate: float, lower: float = math.nan, upper: float = math.nan) -> str:
    """``0.28 (0.16 to 0.38)``, to two figures of the estimate or of the width, if that is finer."""
    width = upper - lower
    like = min((size for size in (abs(estimate), width) if 0 < size < math.inf), default=None)
    if like and width < math.inf:
        like = max(like, width / 10)
    middle, low, high = (figures(value, 2, like) for value in (estimate, lower, upper))
    return middle if math.isnan(lower) and math.isnan(upper) else f"{middle} ({low} to {high})"


@dataclass(frozen=True)
class Limits:
    """A table's cell that is shown as "208 (170 to 289)", and saved as three numbers."""

    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    #: A few words to follow it, such as a status.
    note: str = ""

    def __str__(self) -> str:
        if math.isnan(self.estimate):
            return self.note or "–"
        text = interval(self.estimate, self.lower, self.upper)
        return f"{text}, {self.note}" if self.note else text


def in_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with each column of ``Limits`` as NAME, NAME lower, NAME upper and any NAME note."""
    columns = []
    for header, column in frame.items():
        if column.dtype != object or not any(isinstance(cell, Limits) for cell in column):
            columns.append(column)
            continue
        name = str(header).removesuffix(" (95% interval)")
        parts = pd.DataFrame(map(_as_limits, column), column.index)
        parts.columns = [name, f"{name} lower", f"{name} upper", f"{name} note"]
        columns.append(parts if any(parts[f"{name} note"]) else parts.iloc[:, :3])
    return pd.concat(columns, axis=1) if columns else frame


def _as_limits(cell: Any) -> Limits:
    if isinstance(cell, str):
        return Limits(math.nan, note=cell.strip("–"))
    return cell if isinstance(cell, Limits) else Limits(math.nan if cell is None else cell)


def html_table(frame: pd.DataFrame, digits: int = 3, links: bool = False) -> str:
    """A table as HTML. With ``links``, its cells are already HTML.

    On a narrow page it scrolls sideways, unless it has statuses or sentences, which must stay in
    view: then each row is stacked.
    """
    heads = ""
    columns = []
    stacked = "Status" in frame
    for name, column in frame.items():
        if column.dtype.kind in "iuf":
            sizes = column.dropna().abs()
            whole = sizes.equals(sizes.round()) and (sizes > 1).any()
            grouped = sizes.between(10_000, 1e12).any()
            cells = [number(value, 0 if whole else digits, grouped) for value in column]
            kind = "number"
            heads += f'<th class="number">{escape(name)}</th>'
        else:
            cells = [number(value, digits) for value in column]
            longest = max(map(len, cells), default=0)
            kind = "short" if longest <= _SHORT else "wrap" if longest <= _WRAPPED else "long"
            if links:
                kind = ""
            stacked |= kind == "long"
            heads += f"<th>{escape(name)}</th>"
        start = f'<td class="{kind}" data-header="{html.escape(str(name))}">'
        columns.append([f"{start}{cell if links else escape(cell)}</td>" for cell in cells])
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    layout = ' class="stacked"' if stacked else ""
    return (
        f'<div class="results tex2jax_ignore mathjax_ignore"><table{layout}>\n'
        f"<thead><tr>{heads}</tr></thead><tbody>\n{rows}</tbody></table></div>"
    )


def escape(value: object) -> str:
    """A label as HTML that shows exactly its characters."""
    return html.escape(one_line(value)).replace("$", "<span>&#36;</span>")


def write_csv(frame: pd.DataFrame, file: Path) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    A file with accents or Greek gets a byte-order mark, without which Excel misreads UTF-8.
    """
    frame = in_columns(frame)
    safe = frame.apply(
        lambda column: column if is_numeric_dtype(column) else column.astype(object).map(_defuse)
    )
    safe.columns = list(map(_defuse, frame))
    text = safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    # Programs read the fixed tables by their first header, which a mark would join.
    marked = not text.isascii() and file.name not in (
        "estimates.csv",
        "claims.csv",
        "conclusions.csv",
    )
    file.write_text(text, encoding="utf-8-sig" if marked else "utf-8", newline="")


def read_csv(file: Path) -> pd.DataFrame:
    """A table from ``write_csv``, as strings."""
    frame = pd.read_csv(file, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    return frame.replace(r"^'(?=\s*[=+\-@])", "", regex=True)


def _defuse(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
