"""Just enough of R's serialisation format (XDR, versions 2 and 3) to read a saved data frame.

The general ``rdata`` package builds several objects for every string and takes half a minute
over the ICCAT releases. This reads them in under a second; the tests hold it to that package.
"""

import bz2
import gzip
import lzma
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tagging.errors import InputError

_SYMBOL, _PAIRS, _CHARACTERS, _LOGICAL, _INTEGER, _REAL, _STRINGS, _LIST = (
    1,
    2,
    9,
    10,
    13,
    14,
    16,
    19,
)
_NULL, _REFERENCE = 254, 255
_HAS_ATTRIBUTES, _UTF8 = 1 << 9, 1 << 15
_MISSING_INTEGER = -(2**31)
_DECOMPRESS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZ": bz2.decompress,
    b"\xfd7": lzma.decompress,
}


class Vector(NamedTuple):
    """An R vector or list, with its attributes. Missing numbers are NaN, missing strings None."""

    values: Any
    attributes: dict[str, "Vector"]
    integer: bool = False


class _Stream:
    def __init__(self, content: bytes) -> None:
        self.content, self.position = content, len(b"RDX2\nX\n")
        self.symbols: list[str] = []

    def integer(self) -> int:
        self.position += 4
        return struct.unpack_from(">i", self.content, self.position - 4)[0]

    def text(self, flags: int) -> str | None:
        length = self.integer()
        if length < 0:
            return None
        self.position += length
        raw = self.content[self.position - length : self.position]
        return raw.decode("utf-8" if flags & _UTF8 else "latin1")

    def numbers(self, dtype: str) -> np.ndarray:
        count = self.integer()
        values = np.frombuffer(self.content, dtype, count, self.position)
        self.position += values.nbytes
        return values.astype(float)

    def item(self) -> Any:
        flags = self.integer()
        kind = flags & 0xFF
        values: Any
        if kind == _NULL:
            return {}
        if kind == _REFERENCE:
            return self.symbols[(flags >> 8) - 1]
        if kind == _SYMBOL:
            self.symbols.append(self.item())
            return self.symbols[-1]
        if kind == _PAIRS:
            name, value = self.item(), self.item()
            return {name: value, **self.item()}
        if kind == _CHARACTERS:
            return self.text(flags)
        if kind in (_LOGICAL, _INTEGER):
            values = self.numbers(">i4")
            values[values == _MISSING_INTEGER] = np.nan
        elif kind == _REAL:
            values = self.numbers(">f8")
            values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN.
        elif kind == _STRINGS:
            values = [self.text(self.integer()) for _ in range(self.integer())]
        elif kind == _LIST:
            values = [self.item() for _ in range(self.integer())]
        else:
            raise ValueError(f"it holds an R object of type {kind}")
        attributes = self.item() if flags & _HAS_ATTRIBUTES else {}
        return Vector(values, attributes, kind in (_LOGICAL, _INTEGER))


def load(path: Path) -> dict[str, Vector]:
    """The objects of an .RData file, by name."""
    content = path.read_bytes()
    try:
        content = _DECOMPRESS.get(content[:2], bytes)(content)
        if not content.startswith((b"RDX2\nX\n", b"RDX3\nX\n")):
            raise ValueError("it does not begin as R's save() writes")
        stream = _Stream(content)
        version, _writer, _reader = (stream.integer() for _ in range(3))
        if version == 3:
            stream.text(0)  # The name of the writer's encoding.
        return stream.item()
    except (ValueError, EOFError, OSError, struct.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: cannot be read as an RData file: {error}.") from None
