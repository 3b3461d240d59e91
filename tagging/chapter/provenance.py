"""What a result was made from: version, commit, inputs and packages."""

import platform
import re
import subprocess
from functools import cache
from importlib import metadata

from tagging import __version__
from tagging.resources import ROOT


@cache
def commit() -> str:
    """The commit of the code, marked where tracked files were changed since."""
    if (ROOT / "COMMIT").is_file():
        return (ROOT / "COMMIT").read_text(encoding="utf-8").strip()
    if not (ROOT / ".git").exists():
        return "unknown"
    command = ["git", "describe", "--always", "--dirty=+modified", "--abbrev=12", "--exclude=*"]
    try:
        return subprocess.check_output(command, cwd=ROOT, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def stamp() -> str:
    """The line that every page carries."""
    return f"tagging {__version__}, commit {commit()}"


@cache
def packages() -> dict[str, str]:
    """The versions of Python and of the project's direct dependencies."""
    required = [line for line in metadata.requires("tagging") or [] if "extra ==" not in line]
    names = sorted({re.split(r"[^\w-]", line)[0] for line in required})
    return {"python": platform.python_version(), **{n: metadata.version(n) for n in names}}
