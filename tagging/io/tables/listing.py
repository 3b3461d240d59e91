"""The files of an input, found without loading any library that reads them."""

from pathlib import Path

from tagging.errors import InputError
from tagging.io.tables import limits

_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".dat",
    ".gz",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".rda",
    ".rdata",
    ".rds",
)


def files_of(path: str | Path) -> list[Path]:
    """The files that reading `path` may open: itself, or the tables that stand in the folder."""
    path = Path(path).expanduser()
    try:
        if not path.is_dir():
            return [path]
        files = sorted(
            file
            for file in path.iterdir()
            if file.suffix.lower() in _SUFFIXES
            and not file.name.startswith((".", "~$"))
            and file.is_file()
        )
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    limits.refuse_beyond(limits.FILES_IN_FOLDER, len(files), "tables", path)
    return files
