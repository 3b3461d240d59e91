"""Just enough of R's serialisation format (XDR, versions 2 and 3) to read saved data frames.

The general ``rdata`` package builds several objects for every string and takes half a minute
over the ICCAT releases. This reads them in under a second; the tests hold it to that package.
"""

import bz2
import gzip
import lzma
import re
import struct
import zlib
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tagging.errors import InputError
from tagging.io.tables import limits

#: Functions, promises and calls are laid out as lists of pairs are.
_PAIRS = (2, 3, 5, 6, 17)
_HAS_ATTRIBUTES = 0x200
_HAS_NAME = 0x400
#: What R calls latin1 is Windows-1252.
_LATIN1 = 0x4000
_BINARY = rb"(RDX[23]\n)X\n|X\n(?=\0\0)"
_AS_TEXT = rb"RDA[23]\nA|A\n[23]\n"
_MISSING_INTEGER = -(2**31)
_OPEN: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_DAMAGE = (EOFError, OSError, lzma.LZMAError, zlib.error)


class Vector(NamedTuple):
    """An R vector or list, with its attributes. Missing numbers are NaN, missing strings None."""

    values: Any
    attributes: dict[str, "Vector"]
    #: The type that pandas should give the numbers.
    dtype: str = "float"

    def attribute(self, name: str) -> list[Any]:
        return list(self.attributes[name].values) if name in self.attributes else []

    def named(self) -> dict[str, Any]:
        """The elements of a list by name; none, if they have no names."""
        return dict(zip(self.attribute("names"), self.values, strict=False))


class _Stream(BytesIO):
    #: The symbols and environments so far, to which later items refer by number.
    seen: list[Any]

    def integer(self) -> int:
        return struct.unpack(">i", self.read(4))[0]

    def string(self) -> str | None:
        flags, length = struct.unpack(">ii", self.read(8))
        if length < 0:
            return None
        raw = self.read(length)
        try:
            return raw.decode("cp1252" if flags & _LATIN1 else "utf-8")
        except UnicodeDecodeError:
            return raw.decode("cp1252", "replace")

    def item(self, flags: int | None = None) -> Any:
        """The next object, by the number that R gives its type. What is not data comes as {}."""
        flags = flags or self.integer()
        values: Any
        dtype = "float"
        match kind := flags & 0xFF:
            case 241 | 242 | 247 | 251 | 252 | 253 | 254:  # NULL, R's environments, and no value.
                return {}
            case 255:  # A reference.
                return self.seen[(flags >> 8) - 1]
            case 1:  # A symbol.
                self.seen.append(self.string())
                return self.seen[-1]
            case 4 | 22:  # An environment, which starts with a switch, or a pointer.
                self.seen.append({})
                self.read(4 if kind == 4 else 0)
                for _ in range(4 if kind == 4 else 2 + bool(flags & _HAS_ATTRIBUTES)):
                    self.item()
                return {}
            case 238:  # A vector kept in short.
                form, *_ = self.item().values()
                return _expanded(form, self.item(), self.item())
            case 10 | 13:  # Logicals or integers.
                values = np.frombuffer(self.read(4 * self.integer()), ">i4")
                values = np.where(values == _MISSING_INTEGER, np.nan, values)
                dtype = "boolean" if kind == 10 else "Int64"
            case 14:  # Real numbers.
                values = np.frombuffer(self.read(8 * self.integer()), ">f8")
                values = np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN.
            case 16:  # Strings.
                values = [self.string() for _ in range(self.integer())]
            case 19:  # A list.
                values = [self.item() for _ in range(self.integer())]
            case _ if kind in _PAIRS:
                return self.pairs(flags)
            case _:
                raise ValueError(
                    "it holds more than tables. In R, save the table alone with saveRDS()"
                )
        return Vector(values, self.item() if flags & _HAS_ATTRIBUTES else {}, dtype)

    def pairs(self, flags: int) -> dict[Any, Any]:
        """A pair list by name; an element with no name has its place in the file."""
        found = {}
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            name = self.item() if flags & _HAS_NAME else None
            found[name if isinstance(name, str) else self.tell()] = self.item()
            flags = self.integer()
        self.item(flags)  # What ends the list.
        return found


def _expanded(form: str, state: Any, attributes: dict[str, Vector]) -> Vector:
    """A vector that R keeps in short: a sequence, a wrapped vector, or numbers yet to be text."""
    if form.startswith("compact_"):
        count, first, step = state.values
        limits.refuse_beyond(limits.TEXT_BYTES // 8, count, "values", "An R sequence")
        return Vector(first + step * np.arange(count), attributes, "Int64")
    inner, *_ = state.values() if isinstance(state, dict) else state.values
    if form == "deferred_string":
        return Vector([None if np.isnan(x) else f"{x:.15g}" for x in inner.values], attributes)
    return inner._replace(attributes=attributes)


def is_r_data(path: Path) -> bool:
    """Whether a file, compressed or not, begins as R's ``save`` or ``saveRDS`` writes."""
    with suppress(*_DAMAGE), _opened(path) as file:
        return bool(re.match(_BINARY + b"|" + _AS_TEXT, file.read(7)))
    return False


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        return _OPEN.get(file.read(2), open)(path, "rb")


def load(path: Path) -> dict[str, Vector]:
    """The objects of an .RData file by name, or the one of an .rds file under the file's."""
    try:
        with _opened(path) as file:
            content = limits.unpacked(file, path)
        if not (start := re.match(_BINARY, content)):
            raise ValueError("it does not begin as R's save() writes. Save it without ascii = TRUE")
        stream = _Stream(content)
        stream.seen = []
        stream.seek(start.end())
        version, _writer, _reader = struct.unpack(">3i", stream.read(12))
        if version == 3:
            stream.read(stream.integer())  # The name of the writer's encoding.
        return stream.item() if start[1] else {path.stem: stream.item()}
    except InputError:
        raise
    except (*_DAMAGE, ValueError, LookupError, RecursionError, struct.error) as error:
        raise InputError(f"{path}: cannot be read as an RData file: {error}.") from None
