"""Turn the bytes of a text file into UTF-8, whatever saved it."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from tagging.errors import InputError
from tagging.io.tables.phrases import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "\u00a0°ºª±µ×–—‘’“”«»…€£©®²³½¼¾·•¿¡№"
_LATIN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœß"
_CYRILLIC = "".join(map(chr, range(0x410, 0x450))) + "ёЁ"
_WESTERN = _LATIN + _LATIN.upper() + _SIGNS
_NOT_WESTERN = r"[a-z][À-ÖØ-Þ]|[a-z][‘“”…·•±¡¿][a-z]|[^\x00-\x7f]{4}|\\"
#: Code pages in the order they are tried: their letters, and what their words never look like.
_SPELLINGS = {
    "cp1252": (_WESTERN, _NOT_WESTERN),
    "mac-roman": (_WESTERN, _NOT_WESTERN),
    "cp850": (_WESTERN, _NOT_WESTERN),
    "cp1251": (_CYRILLIC + _SIGNS, r"[а-я][А-Я]|[А-я][A-Za-z]|[A-Za-z][А-я]"),
}
_OTHER_PAGES = ["cp1252", "cp1250", "cp1253", "cp1254", "cp1256", "cp932", "gbk", "cp949", "big5"]
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_FOREIGN_WORD = re.compile(rb"[\x40-\x7e]{0,20}[\x80-\xff][\x40-\x7e\x80-\xff]{0,40}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")


@dataclass(frozen=True)
class Text:
    """A file's content in UTF-8, the encoding it had, and a warning if that was a guess."""

    content: bytes
    encoding: str
    warning: str | None = None


def decode(raw: bytes, path: Path, encoding: str | None) -> Text:
    """Decode by the byte-order mark, else the setting, else the content."""
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return Text(_recode(raw, name, path), name.upper())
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
    first = _HIGH_BYTE.search(raw)
    start = raw.rfind(b"\n", 0, first.start() if first else 0) + 1
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(raw[start : start + 500_000])))
    loose = b" ".join(words).decode(errors="ignore")
    intact = [c for c in loose if not c.isascii()]
    if intact and all(c in _WESTERN for c in intact):
        text = raw.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        return Text(text.encode(), "UTF-8 with some letters in cp1252")
    page = next((page for page in _SPELLINGS if _reads_well(words, page)), None)
    if page is None:
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words), cp_isolation=_OTHER_PAGES).best()
        page = best.encoding if best else "cp1252"
    content = _recode(raw, page, path)
    example = max(words, key=len, default=b"").decode(page, "replace")
    warning = (
        f"{path.name} is not UTF-8 and was read as {page}, which gives {quoted(example)}. "
        "If that is misspelt, name the encoding, as in -p encoding cp1250."
    )
    return Text(content, page, warning)


def _reads_well(words: list[bytes], page: str) -> bool:
    """Whether the words come out as the languages of a code page would spell them."""
    letters, unlikely = _SPELLINGS[page]
    try:
        text = b" ".join(words).decode(page)
    except UnicodeDecodeError:
        return False
    return all(c.isascii() or c in letters for c in text) and not re.search(unlikely, text)
