"""Puts finished results into a folder without harming the user's files or the last good result."""

import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from tagging.errors import InputError
from tagging.io.public.sources import sha256

#: Lists the files that the project wrote in a folder, with their checksums.
MANIFEST = ".tagging-files.json"


def own_files(folder: Path) -> dict[str, str]:
    """The files that the project wrote in a folder, with the checksums they had then."""
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        root = folder.resolve()
        return {n: h for n, h in listed.items() if (folder / n).resolve().is_relative_to(root)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def names_in(folder: Path) -> list[str]:
    """The relative path of every file below a folder."""
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != MANIFEST)
    return sorted(file.relative_to(folder).as_posix() for file in files)


def is_whole(folder: Path) -> bool:
    """Whether a folder holds a result with each of its files as it was written."""
    files = own_files(folder)
    return bool(files) and all(_matches(folder / name, h) for name, h in files.items())


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which writing the named files would replace one of the user's."""
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give --out a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: no permission to write here. Give --out another folder.")
    own = own_files(folder)
    for name in names:
        file = folder / name
        blocked = [folder / p for p in Path(name).parents if (folder / p).is_file()]
        if os.path.lexists(file) and (name not in own or file.is_dir()):
            blocked.append(file)
        if blocked:
            raise InputError(
                f"{blocked[0]} was not written by tagging and would be replaced. "
                "Move it, or give --out another folder."
            )


def publish(finished: Path, folder: Path) -> list[str]:
    """Replace a folder's result by a finished one. Returns notes on edited files that were kept."""
    new = {name: sha256(finished / name) for name in names_in(finished)}
    check_free(folder, new)
    folder.mkdir(parents=True, exist_ok=True)
    old = own_files(folder)
    changed = [name for name in new if not _matches(folder / name, new[name])]
    notes = []
    # Everything slow happens beside the old result; only renames touch it.
    with tempfile.TemporaryDirectory(prefix=".tagging-", dir=folder) as beside:
        for place, name in enumerate(changed):
            shutil.copyfile(finished / name, Path(beside, str(place)))
        going = [n for n in old if (n in changed or n not in new) and (folder / n).is_file()]
        edited = [name for name in going if not _matches(folder / name, old[name])]
        with _uninterrupted():
            _write_manifest(folder, {**new, **old}, Path(beside))
            for name in edited:
                notes.append(f"{folder / name} was edited; it is kept as {_keep(folder / name)}.")
            for place, name in enumerate(changed):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                Path(beside, str(place)).replace(folder / name)
            for name in old.keys() - new.keys():
                with suppress(OSError):
                    (folder / name).unlink()
                    (folder / name).parent.rmdir()
            _write_manifest(folder, new, Path(beside))
    return notes


def _matches(file: Path, checksum: str) -> bool:
    return file.is_file() and sha256(file) == checksum


def _keep(file: Path) -> str:
    names = (file.with_stem(f"{file.stem}-edited-{number}") for number in count(1))
    return file.rename(next(name for name in names if not name.exists())).name


def _write_manifest(folder: Path, files: dict[str, str], beside: Path) -> None:
    (beside / MANIFEST).write_text(json.dumps({"files": files}, indent=1), encoding="utf-8")
    (beside / MANIFEST).replace(folder / MANIFEST)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block ends. Only the main thread gets them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(kind, lambda number, _: held.append(number)) for kind in kinds]
    try:
        yield
    finally:
        for kind, handler in zip(kinds, before, strict=True):
            signal.signal(kind, handler)
        if held:
            signal.raise_signal(held[0])
