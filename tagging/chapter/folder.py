"""Puts finished results into a folder without harming the user's files or the last good result."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from tagging.chapter.files import copy, made, record, write_json
from tagging.errors import InputError, RunError
from tagging.io.public.sources import sha256

#: Lists the files that the project wrote in a folder, with their checksums.
MANIFEST = ".tagging-files.json"
#: The file by which each command's result is known, in the folders of every release.
_RESULTS = {
    "provenance.json": "a run",
    "summary.json": "a notebook's results",
    "sweep.csv": "a sweep",
    "account.txt": "an export",
    "index.html": "a book",
    "paper.docx": "a paper",
}
_SCRATCH = ".tagging-[0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f]"
_MOST_NAMED = 20


def own_files(folder: Path) -> dict[str, str]:
    """The files that the project wrote in a folder, with the checksums they had then."""
    try:
        listed = record(folder / MANIFEST)["files"]
        root = folder.resolve()
        return {n: h for n, h in listed.items() if (folder / n).resolve().is_relative_to(root)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def present(folder: Path) -> dict[str, str]:
    """Those of them that are still there, with the checksums they have now."""
    return {name: sha256(folder / name) for name in own_files(folder) if (folder / name).is_file()}


def names_in(folder: Path) -> list[str]:
    """The relative path of every file below a folder."""
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != MANIFEST)
    return sorted(file.relative_to(folder).as_posix() for file in files)


def checksums(folder: Path) -> dict[str, str]:
    """The checksum of each of those."""
    return {name: sha256(folder / name) for name in names_in(folder)}


def is_whole(folder: Path) -> bool:
    """Whether a folder holds a result with each of its files as it was written."""
    files = own_files(folder)
    return bool(files) and files == present(folder) and not any(folder.glob(_SCRATCH))


def _kind(names: Collection[str]) -> str:
    return next((kind for name, kind in _RESULTS.items() if name in names), "a result")


def check_free(folder: Path, names: Collection[str], subject: str | None = None) -> None:
    """Refuse a folder in which the named files would replace the user's, or another result.

    Only the same command may replace a result, and only with the same ``subject``: the analysis
    of a run or sweep, or the file of an export.
    """
    existing = next(filter(Path.exists, (folder, *folder.absolute().parents)))
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give --out a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: no permission to write here. Give --out another folder.")
    own = own_files(folder)
    held = record(folder / MANIFEST).get("subject")
    held = held or record(folder / "provenance.json").get("analysis")
    another = _kind(own) != _kind(names) or (held and subject and held != subject)
    if another and present(folder):
        what = f"{_kind(own)} of {held}" if held else _kind(own)
        raise InputError(
            f"{folder} holds {what}, which would be lost. Move it, or give --out another folder."
        )
    for name in names:
        file = folder / name
        blocked = list(filter(Path.is_file, file.parents))
        if os.path.lexists(file) and (name not in own or file.is_dir()):
            blocked.append(file)
        if blocked:
            raise InputError(
                f"{blocked[0]} was not written by tagging and would be replaced. "
                "Move it, or give --out another folder."
            )


def publish(finished: Path, folder: Path, subject: str | None = None) -> list[str]:
    """Replace a folder's result by a finished one. Returns notes on the files kept or removed."""
    new = checksums(finished)
    check_free(folder, new, subject)
    old = own_files(folder)
    there = present(folder)
    changed = [name for name in there | new if there.get(name) != new.get(name)]
    # A process that was killed among the renames left its scratch folder, and some new files.
    coming = record(folder / MANIFEST).get("coming", {})
    for scratch in folder.glob(_SCRATCH):
        shutil.rmtree(scratch, ignore_errors=True)
    # Not a temporary folder, whose private permissions Windows would pass on to the results.
    beside = folder / f".tagging-{secrets.token_hex(4)}"
    notes = []
    try:
        # Everything slow happens beside the old result; only renames touch it.
        copy(new, finished, beside / "new")
        with _uninterrupted(), ExitStack() as undo:
            write_manifest(folder, files=new | old, coming=new, subject=subject)
            undo.callback(write_manifest, folder, files=old, subject=subject)
            for name in changed:
                file, aside = folder / name, beside / "old" / name
                if name in there and there[name] not in (old[name], coming.get(name)):
                    aside = _unused(file, f"{file.stem}-edited", file.suffix)
                    notes.append(f"{file} was edited; it is kept as {aside.name}.")
                try:
                    if name in there:
                        _move(file, aside, undo)
                    if name in new:
                        _move(beside / "new" / name, file, undo)
                except OSError as error:
                    spare = _unused(folder.resolve(), f"{folder.resolve().name}-new")
                    copy(new, finished, spare)
                    write_manifest(spare, files=new)
                    raise RunError(
                        f"{file} could not be replaced ({error.strerror or error}). Is it open in "
                        f"Excel? The earlier result is as it was, and the new one is in {spare}."
                    ) from None
            undo.pop_all()
            write_manifest(folder, files=new, subject=subject)
    finally:
        shutil.rmtree(beside, ignore_errors=True)
        for name in changed:
            with suppress(OSError):
                (folder / name).parent.rmdir()  # It goes only if it was left empty.
    if gone := sorted(there.keys() - new):
        from tagging.text import joined  # It loads pandas, which the command otherwise spares.

        removed = joined(gone, _MOST_NAMED)
        notes.append(f"Removed from {folder}, as the new result has no such file: {removed}.")
    return notes


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    source.replace(made(target))
    undo.callback(target.replace, source)


def _unused(neighbour: Path, stem: str, suffix: str = "") -> Path:
    """The first of STEM-1, STEM-2, ... that is free beside a file or folder."""
    number = 1
    while (path := neighbour.with_name(f"{stem}-{number}{suffix}")).exists():
        number += 1
    return path


def write_manifest(folder: Path, **content: Any) -> None:
    """Replace the list of the project's files in one step."""
    draft = made(folder / ".tagging-files.new")
    write_json(draft, **content)
    draft.replace(folder / MANIFEST)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block ends. Only the main thread gets them."""
    held: list[int] = []
    before = {}
    if threading.current_thread() is threading.main_thread():
        for kind in (signal.SIGINT, signal.SIGTERM):
            before[kind] = signal.signal(kind, lambda number, _: held.append(number))
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
        if held:
            signal.raise_signal(held[0])
