"""Keeps programs and notebooks written for version 0.1 working. Nothing else may import from here.

``names`` maps the old modules to the new. The other files hold what only those notebooks use.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from tagging._released.names import MOVED


class _Finder:
    """Serves an old module as a view of the modules that now hold its names."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        moved = name.startswith("tagging.") and name.removeprefix("tagging.") in MOVED
        return ModuleSpec(name, self, is_package=True) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("tagging.")

        def names() -> list[str]:
            return [name for new in MOVED[old] for name in dir(import_module(f"tagging.{new}"))]

        def look_up(name: str) -> Any:
            if f"{old}.{name}" in MOVED:
                return import_module(f"tagging.{old}.{name}")
            if name == "__all__":
                return [each for each in names() if not each.startswith("_")]
            for new in () if name.startswith("__") else MOVED[old]:
                if hasattr(home := import_module(f"tagging.{new}"), name):
                    return getattr(home, name)
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

        vars(module).update(__getattr__=look_up, __dir__=names)


def install() -> None:
    """Make the old names importable, ahead of any empty folder that an upgrade left behind."""
    sys.meta_path.insert(0, _Finder())
