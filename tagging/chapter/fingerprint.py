"""Hashes of the code that a result depends on."""

import re
from functools import cache
from itertools import accumulate
from pathlib import Path

from tagging.chapter.files import digest
from tagging.resources import PACKAGE

_LAYERS = ("tagging.models.", "tagging.inference.", "tagging.methods.", "tagging.papers.")
_PRESENTATION = (".answer", ".call", ".options", ".plots", ".result", ".tables")
# Patterns do here what a parser would, in a fiftieth of the time, and every run needs them.
_IMPORT = re.compile(r"(?m)^ *(?:from|import) (tagging[\w.]*)(?: import (\([^)]*\)|.*))?")
_DOCSTRING = re.compile(r'(?ms)(?:\A|(?<=:\n)) *r?""".*?"""$')
#: A line that is neither blank nor a comment.
_STATEMENT = re.compile(r"(?m)^[ \t]*[^#\s].*")


def code_hash() -> str:
    """Changes when any byte of the package's code changes."""
    return digest([file.read_text(encoding="utf-8") for file in sorted(PACKAGE.rglob("*.py"))])


def model_hash(module: str) -> str:
    """Changes with the statements of a study's module and of the mathematics that it imports.

    Comments, docstrings, blank lines and the modules that only show results do not count.
    """
    # A study passes no result as an option, so what does that has no part in it.
    seen = {"tagging.methods.earlier"}
    waiting = [module]
    statements = {}
    while waiting:
        name = waiting.pop()
        if name in seen or not name.startswith(_LAYERS):
            continue
        seen.add(name)
        source = _source(name)
        waiting += imported_by(source)
        if not name.endswith(_PRESENTATION) and _file(name).stem != "__init__":
            statements[name] = _statements(source)
    return digest(sorted(statements.items()))


@cache
def imported_by(source: str) -> set[str]:
    """The package's modules that some source code may import, with their parent packages."""
    named: set[str] = set()
    for module, names in _IMPORT.findall(source):
        named.update(accumulate(module.split("."), "{}.{}".format))
        named.update(f"{module}.{name}" for name in re.findall(r"\w+", names))
    return {name for name in named if _file(name).is_file()}


def _file(module: str) -> Path:
    stem = PACKAGE.parent.joinpath(*module.split("."))
    package = stem / "__init__.py"
    return package if package.is_file() else stem.with_suffix(".py")


def _statements(source: str) -> list[str]:
    return _STATEMENT.findall(_DOCSTRING.sub("", source))


def _source(module: str) -> str:
    return _file(module).read_text(encoding="utf-8")
