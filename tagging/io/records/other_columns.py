"""Keep the columns that have no role, so that a formula or `by` can name them."""

import keyword
import re
import unicodedata
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

from tagging.io.tables.numbers import only_numbers
from tagging.io.tables.table import Table


def kept(
    table: Table, reserved: Iterable[str], prefix: str = "", skip: Iterable[int] = ()
) -> pd.DataFrame:
    """Each such column under its header, made fit for a formula. A name in use gets the prefix."""
    columns: dict = {}
    # A gear may be the release's, so it stays under its own header as well.
    gears = [c.place for c in table.held("fleet") if c.text != "fleet" and not prefix]
    for column in table.besides(*(table.used.keys() - gears), *table.unread_places, *skip):
        name, taken = _formula_name(column.text), [*reserved, *columns]
        if name in taken:
            name = prefix + name
        while name in taken or keyword.iskeyword(name):
            name += "_"
        table.others[column.place] = name
        cells = table.at(column.place)
        values = only_numbers(cells, table.options.decimal)
        if values is None:
            values = cells.texts.take(pa.array(cells.codes, mask=~cells.present())).to_pandas()
        columns[name] = values
    return pd.DataFrame(columns, range(len(table)))


def _formula_name(header: str) -> str:
    """'Hook size (mm)' becomes Hook_size_mm, and '2nd boat' X2nd_boat, as in R."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header)).strip("_")
    return name if name.isidentifier() else f"X{name}"
