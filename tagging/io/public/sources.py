"""The public data files: their manifest, and where a verified copy of each is."""

import csv
import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tagging.errors import InputError
from tagging.resources import DATA, cache_folder


@dataclass(frozen=True)
class Source:
    """One row of the manifest."""

    file: str
    repository: str
    commit: str
    path: str
    sha256: str
    credit: str
    licence: str


@cache
def manifest() -> dict[str, Source]:
    """Every public source, by file name."""
    with (DATA / "sources.csv").open(encoding="utf-8", newline="") as stream:
        return {
            row["file"]: Source(**{name: row[name] for name in Source.__dataclass_fields__})
            for row in csv.DictReader(stream)
        }


def sha256(file: Path) -> str:
    """The checksum of a file."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def locate(name: str) -> Path | None:
    """The copy of a source in ``TAGGING_SOURCES``, else in the download cache; not verified."""
    given = os.environ.get("TAGGING_SOURCES")
    folders = [Path(given).expanduser(), cache_folder()] if given else [cache_folder()]
    return next((folder / name for folder in folders if (folder / name).is_file()), None)


def missing(names: Iterable[str]) -> list[str]:
    """Those of the named sources that are not on this machine."""
    return [name for name in names if locate(name) is None]


def path(name: str) -> Path:
    """A copy of a source whose checksum is the manifest's."""
    file = locate(name)
    if file is None:
        raise InputError(
            f"The public data file {name} is not on this machine. Run `tagging fetch` to download "
            "it, set TAGGING_SOURCES to a folder that holds it, or set data to simulated."
        )
    if sha256(file) != manifest()[name].sha256:
        raise InputError(
            f"{file}: the checksum differs from the manifest's, so this is not the published "
            "file. Move it away and run `tagging fetch`."
        )
    return file
