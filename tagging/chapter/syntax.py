"""Parse Python source from any thread."""

import ast
import threading

# Python 3.11's parser keeps one depth counter for all threads, and fails if two use it at once.
_PARSING = threading.Lock()


def parse(source: str) -> ast.Module:
    """The source's syntax tree."""
    with _PARSING:
        return ast.parse(source)
