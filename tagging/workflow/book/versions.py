"""Keeps each earlier version of a book reachable, under ``versions/`` in the newest one."""

import re
from pathlib import Path

from tagging import __version__
from tagging.chapter import files, folder, provenance
from tagging.chapter.files import Document
from tagging.workflow.runner import Runs


def _label() -> str:
    return re.sub(r"[^\w.]", "-", f"{__version__}-{provenance.commit()}")


def record(html: Path) -> Document:
    """What a built book says of itself; empty if there is none."""
    return files.record(html / "version.json")


def sign(rendered: Path, key: str, runs: Runs) -> None:
    """Write ``version.json`` into freshly rendered pages."""
    files.write_json(
        rendered / "version.json",
        label=_label(),
        version=__version__,
        commit=provenance.commit(),
        built=provenance.now(),
        data=sorted({run.provenance["data"] for run in runs.values()}),
        key=key,
    )


def earlier(html: Path) -> list[Document]:
    """The versions that will stand under ``versions/`` after this build, newest first."""
    places = [*sorted(html.glob("versions/[!.]*")), html]
    found = {about["label"]: about for about in map(record, places) if "label" in about}
    found.pop(_label(), None)
    return sorted(found.values(), key=lambda about: about["built"], reverse=True)


def keep_previous(html: Path) -> None:
    """Copy the book in a folder to ``versions/``, unless it is the version being built."""
    label = record(html).get("label")
    if label in (None, _label()):
        return
    with files.scratch() as work:
        files.copy(folder.present(html), html, work)
        for status in work.glob("status.html"):
            # Its links to still earlier versions now lead to its neighbours.
            status.write_bytes(status.read_bytes().replace(b'href="versions/', b'href="../'))
        folder.publish(work, html / "versions" / label)
