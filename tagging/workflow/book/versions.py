"""Keeps each earlier version of a book reachable, under ``versions/`` in the newest one."""

import json
import re
import shutil
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from tagging import __version__
from tagging.chapter import folder, provenance
from tagging.workflow.runner import Run


def _label() -> str:
    return re.sub(r"[^\w.]", "-", f"{__version__}-{provenance.commit()}")


def record(html: Path) -> dict[str, Any]:
    """What a built book says of itself; empty if there is none."""
    try:
        return json.loads((html / "version.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def sign(rendered: Path, key: str, runs: Mapping[str, Run]) -> None:
    """Write ``version.json`` into freshly rendered pages."""
    about = {
        "label": _label(),
        "version": __version__,
        "commit": provenance.commit(),
        "built": datetime.now(UTC).isoformat(timespec="seconds"),
        "data": sorted({run.provenance["data"] for run in runs.values()}),
        "key": key,
    }
    (rendered / "version.json").write_text(json.dumps(about, indent=1), encoding="utf-8")


def earlier(html: Path) -> list[dict[str, Any]]:
    """The versions that will stand under ``versions/`` after this build, newest first."""
    places = [*sorted((html / "versions").glob("[!.]*")), html]
    found = {about["label"]: about for about in map(record, places) if "label" in about}
    found.pop(_label(), None)
    return sorted(found.values(), key=lambda about: about["built"], reverse=True)


def keep_previous(html: Path) -> None:
    """Copy the book in a folder to ``versions/``, unless it is the version being built."""
    label = record(html).get("label", _label())
    if label == _label():
        return
    with tempfile.TemporaryDirectory() as scratch:
        for name in folder.own_files(html):
            if (html / name).is_file():
                Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(html / name, Path(scratch, name))
        if (status := Path(scratch, "status.html")).is_file():
            # Its links to still earlier versions now lead to its neighbours.
            status.write_bytes(status.read_bytes().replace(b'href="versions/', b'href="../'))
        folder.publish(Path(scratch), html / "versions" / label)
