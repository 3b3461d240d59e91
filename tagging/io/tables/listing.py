"""The files of an input, found without loading any library that reads them."""

import re
from pathlib import Path

from tagging.errors import InputError
from tagging.io.tables import limits

#: The names of tables, less hidden files and the lock files of spreadsheets.
_TABLE = re.compile(r"(?i)(?!\.|~\$).*\.(csv|tsv|txt|tab|dat|gz|xls[xmb]?|ods|rda|rdata|rds)")


def files_of(path: str | Path) -> list[Path]:
    """The files that reading `path` may open: itself, or the tables that stand in the folder."""
    path = Path(path).expanduser()
    try:
        if not path.is_dir():
            return [path]
        files = [file for file in path.iterdir() if _TABLE.fullmatch(file.name) and file.is_file()]
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    limits.refuse_beyond(limits.FILES_IN_FOLDER, len(files), "tables", path)
    return sorted(files)
