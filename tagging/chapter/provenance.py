"""What a result was made from: version, commit, inputs and packages."""

import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

from tagging import __version__
from tagging.resources import ROOT


@cache
def commit() -> str:
    """The commit of the code, marked where tracked files were changed since."""
    if (ROOT / "COMMIT").is_file():
        return (ROOT / "COMMIT").read_text(encoding="utf-8").strip()
    command = ["git", "describe", "--always", "--dirty=+modified", "--abbrev=12", "--exclude=*"]
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, cwd=ROOT, text=True).strip()
    return "unknown"


def now() -> str:
    """The time, as in 2025-06-30T12:00:00+00:00."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def today() -> str:
    return now()[:10]


def stamp() -> str:
    """The line that every page carries."""
    return f"tagging {__version__}, commit {commit()}"


@cache
def packages() -> dict[str, str]:
    """The versions of Python and of the project's direct dependencies."""
    required = metadata.requires("tagging") or []
    names = sorted(re.split(r"[^\w-]", line)[0] for line in required if "extra ==" not in line)
    return {"python": platform.python_version(), **{n: metadata.version(n) for n in names}}
