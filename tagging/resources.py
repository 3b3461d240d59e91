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


def copy_out(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks and examples. Returns the files written, and those that existed."""
    files = {folder / file.name: file for file in ANALYSES.glob("*.ipynb")}
    for file in (DATA / "examples").rglob("*"):
        if file.is_file():
            files[folder / file.relative_to(DATA)] = file
    kept = sorted(target for target in files if target.exists())
    copied = sorted(files.keys() - set(kept))
    for target in copied:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(files[target].read_bytes())
    return copied, kept
