"""Read numbers written with either decimal mark, with or without marks between thousands."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.compute import replace_substring_regex as replaced

from tagging.io.tables.grid import Cells, matches
from tagging.io.tables.limits import LARGEST_COUNT
from tagging.io.tables.phrases import quoted
from tagging.io.tables.table import Parsed, Table
from tagging.io.tables.vocabulary import CENTIMETRES, LENGTH_UNITS, SHARES

_EXPONENT = r"([eE][-+]?\d{1,3})?$"
_POINT = rf"^[-+]?((\d+|[1-9]\d{{0,2}}(,\d{{3}})+)(\.\d*)?|\.\d+){_EXPONENT}"
_COMMA = rf"^[-+]?((\d+|[1-9]\d{{0,2}}(\.\d{{3}})+)(,\d+)?|,\d+){_EXPONENT}"
#: The ends of the names of measurements, which do not run to thousands.
_MEASURE = "(length|time|itude|age|years_at_liberty|months_at_liberty|rate|sd|ity)$"
_FACTORS = {**CENTIMETRES, "%": 0.01}
#: What may follow a number in some columns, and the factor that it stands for.
_SUFFIXES = {
    "length": {rf"(?:{text})\.?": CENTIMETRES[unit] for text, unit in LENGTH_UNITS.items()},
    "days_at_liberty": {"d(?:ays?)?": 1.0},
    "age": {r"\+": 1.0},
    **{name: {"%": 0.01} for name in SHARES},
}


def _both_ways(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The values if the decimal mark is a point, and if it is a comma; NaN where impossible."""
    if matches(texts, "[^-0-9.,a-z]").any():
        texts = replaced(pc.utf8_normalize(texts, "NFKC"), "^[−–]", "-")
        texts = replaced(replaced(texts, "^'", ""), r"[ '’](\d{3})\b", r"\1")

    def values(pattern: str, group: str, mark: str) -> np.ndarray:
        valid = pc.if_else(matches(texts, pattern), texts, None)
        plain = pc.replace_substring(pc.replace_substring(valid, group, ""), mark, ".")
        parsed = np.asarray(plain.cast("float64"))
        return np.where(np.isfinite(parsed), parsed, np.nan)

    point = values(_POINT, ",", ".")
    if matches(texts, r",|\.\d{3}(\D|$)").any():
        return point, values(_COMMA, ".", ",")
    # Without a comma or a point before three digits, only whole numbers read both ways.
    return point, np.where(pc.match_substring(texts, "."), np.nan, point)


def plain_numbers(cells: Cells) -> np.ndarray:
    """A rough reading, for telling what a column holds."""
    point, comma = _both_ways(cells.texts)
    return cells.spread(np.where(np.isnan(point), comma, point))


def only_numbers(cells: Cells, decimal: str | None) -> np.ndarray | None:
    """A column's values, if all are numbers with one decimal mark, and none too long to store."""
    point, comma = map(cells.spread, _both_ways(cells.texts))
    for values in (comma, point) if decimal == "," else (point, comma):
        if (np.abs(values[cells.present()]) < LARGEST_COUNT).all():
            return values.astype(np.int64) if (values % 1 == 0).all() else values
    return None


def numbers(table: Table, name: str) -> Parsed:
    """A column's values, with lengths in cm, and the rows whose text is not a number."""
    cells = table.cells(name)
    heading = table[name]
    texts = cells.texts
    scale = np.ones(len(texts))
    if heading.unit in _FACTORS:
        scale *= _FACTORS[heading.unit]
        table.used[heading.place] = f"{name} (given in {heading.unit})"
    if name == "reward":
        texts = replaced(texts, r"(?i)\s*((us|au|nz|ca)?\p{Sc}|usd|eur(os?)?)\s*", "")
        texts = replaced(texts, r"(?i)^(no|non|no[n ]?-?reward)$", "0")
    suffixes = _SUFFIXES.get("length" if name.endswith("length") else name)
    if suffixes and matches(texts, r"\d.*[^\d]$").any():
        for suffix, factor in suffixes.items():
            pattern = rf"(?i)(\d)[\s\x{{a0}}\x{{202f}}°]*{suffix}$"
            scale[matches(texts, pattern)] = factor
            texts = replaced(texts, pattern, r"\1")
    point, comma = _both_ways(texts)
    values = np.where(np.isnan(point), comma, point)
    doubtful = cells.spread(abs(point - comma) > 0) & table.kept
    if doubtful.any():
        mark = table.options.decimal or _decimal_mark(table, name, doubtful.argmax(), point, comma)
        table.decimal_marks.add(mark)
        if mark == ",":
            values = np.where(np.isnan(comma), point, comma)
    # Dividing keeps 523 mm the same number as 52.3 cm.
    values = cells.spread(np.where(scale < 1, values / (1 / scale), values * scale))
    return values, np.isnan(values) & cells.present()


def _marks_shown(point: np.ndarray, comma: np.ndarray) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only."""
    one_way = np.isnan(point) != np.isnan(comma)
    return set(np.where(np.isnan(comma), ".", ",")[one_way].tolist())


def _decimal_mark(table: Table, name: str, row: Any, point: np.ndarray, comma: np.ndarray) -> str:
    """The mark that decides a number such as 1,234 in this row, which is valid either way."""
    cells = table.peek(name)
    text = cells.text(row)
    shown = _marks_shown(point, comma)
    if not shown and re.search(_MEASURE, name) and table[name].unit != "mm":
        shown = {"." if "." in text else ","}
    if not shown:
        for place in {*table.used, *(heading.place for heading in table.headings.values())}:
            shown |= _marks_shown(*_both_ways(table.at(place).texts[:10_000]))
    counts = name in ("released", "recovered", "count")
    separator = table.grid.separator
    if not shown and ((separator in (",", " ") and "." in text) or (separator == "," and counts)):
        shown = {"."}
    where = f"{quoted(text)} in {table[name]}"
    if len(shown) != 1:
        one, other = (f"{values[cells.codes[row]]:g}" for values in (point, comma))
        raise table.error(
            f"{where} could be {one} or {other}. Name the decimal mark: -p decimal . gives {one}, "
            f"and -p decimal , gives {other}.",
            row,
        )
    (mark,) = shown
    if mark not in text:
        table.note(f"{where} and its like were read as thousands.")
    return mark
