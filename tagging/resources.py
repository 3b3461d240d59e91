"""Where the notebooks, the published tables and the book's pages are."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_BUNDLED = PACKAGE / "_bundled"

#: The checkout, or the copy of its notebooks, data and pages that a wheel carries.
ROOT = _BUNDLED if _BUNDLED.is_dir() else PACKAGE.parent
ANALYSES = ROOT / "analyses"
BOOK = ROOT / "book"
DATA = ROOT / "data"


def cache_folder() -> Path:
    """Where downloads and compiled likelihoods are kept."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("TAGGING_CACHE") or user_cache_path("tagging")).expanduser()
