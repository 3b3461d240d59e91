"""nbformat, imported without a format checker that notebooks never use.

Where JupyterLab is installed, nbformat's import of jsonschema loads ``rfc3987_syntax``, which
compiles a grammar for over two seconds. A run would pay that in two of its processes.
"""

import sys

_SLOW = "rfc3987_syntax"
_hidden = _SLOW not in sys.modules
if _hidden:
    sys.modules[_SLOW] = None  # type: ignore[assignment]
try:
    import nbformat
finally:
    if _hidden:
        del sys.modules[_SLOW]

__all__ = ["nbformat"]
