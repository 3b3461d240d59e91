"""The small jobs on files that runs, sweeps, papers and books share."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

#: What a JSON or YAML file holds, such as ``provenance.json``.
Document = dict[str, Any]


def read_json(file: Path) -> Any:
    return json.loads(file.read_bytes())


def record(file: Path) -> Document:
    """The mapping in a JSON file; empty if the file is missing or damaged."""
    try:
        return dict(read_json(file))
    except (OSError, ValueError, TypeError):
        return {}


def write_json(file: Path, **content: Any) -> None:
    """Write plain values, and NumPy's."""
    text = json.dumps(content, indent=1, default=lambda value: value.tolist())
    file.write_text(f"{text}\n", encoding="utf-8")


def digest(content: Any) -> str:
    """A hash of some plain values."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def made(file: Path) -> Path:
    """A file's path, once the folders that lead to it exist."""
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def copy(names: Iterable[str], source: Path, target: Path) -> None:
    """Copy the named files from one folder to another, whose permissions they take."""
    for name in names:
        shutil.copyfile(source / name, made(target / name))


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that is removed when the block ends."""
    with tempfile.TemporaryDirectory(prefix="tagging-") as name:
        yield Path(name)
