"""Turn the bytes of a text file into UTF-8, whatever saved it."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from tagging.errors import InputError
from tagging.io.tables.phrases import quoted

#: The byte-order marks, the longer ones first.
_MARKS = {
    b"\xff\xfe\0\0": "UTF-32",
    b"\0\0\xfe\xff": "UTF-32",
    b"\xff\xfe": "UTF-16",
    b"\xfe\xff": "UTF-16",
}
_SIGNS = "\u00a0°ºª±µ×–—‘’“”«»…€£©®²³½¼¾·•¿¡№"
_LATIN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœß"
_WESTERN = _LATIN + _LATIN.upper() + _SIGNS
_NOT_WESTERN = rf"[^\x00-\x7f{_WESTERN}]|[a-z][À-ÖØ-Þ]|[a-z][‘“”…·•±¡¿][a-z]|[^\x00-\x7f]{{4}}|\\"
#: Code pages in the order they are tried, and what the words of their languages never have.
_MISSPELT = {
    "cp1252": _NOT_WESTERN,
    "mac-roman": _NOT_WESTERN,
    "cp850": _NOT_WESTERN,
    "cp1251": rf"[^\x00-\x7fА-яёЁ{_SIGNS}]|[а-я][А-Я]|[А-я][A-Za-z]|[A-Za-z][А-я]",
}
_OTHER_PAGES = ["cp1252", "cp1250", "cp1253", "cp1254", "cp1256", "cp932", "gbk", "cp949", "big5"]
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_FOREIGN_WORD = re.compile(rb"[\x40-\x7e]{0,20}[\x80-\xff][\x40-\x7e\x80-\xff]{0,40}")


class Text(NamedTuple):
    """A file's content in UTF-8, the encoding it had, and a warning if that was a guess."""

    content: bytes
    encoding: str
    warning: str | None = None


def decode(raw: bytes, path: Path, encoding: str | None) -> Text:
    """Decode by the byte-order mark, else the setting, else the content."""
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return Text(_recode(raw, name.lower(), path), name)
    if raw.startswith(codecs.BOM_UTF8):
        return Text(_recode(raw, "utf-8", path), "UTF-8 with a byte-order mark")
    if encoding is not None:
        return Text(_recode(raw, str(encoding), path), f"{encoding} (as set)")
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return Text(_recode(raw, "utf-16-le" if odd > even else "utf-16-be", path), "UTF-16")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head.rstrip(b"\0"))) > 3 + len(head) / 50:
        raise InputError(f"{path} is not a text table or a workbook. Save it as CSV or .xlsx.")
    try:
        if not raw.isascii():
            raw.decode()
    except UnicodeDecodeError:
        return _from_code_page(raw, path)
    return Text(raw, "UTF-8")


def _recode(raw: bytes, encoding: str, path: Path) -> bytes:
    try:
        return raw.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}. Save the file as CSV UTF-8, "
            "or name its encoding, as in -p encoding cp1252."
        ) from None


def _from_code_page(raw: bytes, path: Path) -> Text:
    """No code page marks itself, so the choice is shown with a word to judge it by."""
    start = next(re.finditer(rb"[\x80-\xff]", raw)).start() - 20
    words = dict.fromkeys(_FOREIGN_WORD.findall(raw, start, start + 500_000))
    sample = b" ".join(words)
    intact = {letter for letter in sample.decode(errors="ignore") if not letter.isascii()}
    if intact and intact <= set(_WESTERN):
        text = raw.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        return Text(text.encode(), "UTF-8 with some letters in cp1252")
    for page, misspelt in _MISSPELT.items():
        if not re.search(misspelt, sample.decode(page, "replace")):
            break
    else:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_OTHER_PAGES).best()
        page = best.encoding if best else "cp1252"
    example = max(words, key=len).decode(page, "replace")
    warning = (
        f"{path.name} is not UTF-8 and was read as {page}, which gives {quoted(example)}. "
        "If that is misspelt, name the encoding, as in -p encoding cp1250."
    )
    return Text(_recode(raw, page, path), page, warning)
