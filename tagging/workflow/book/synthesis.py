"""The computed part of the synthesis: the preferred values that an assessment could use."""

import math
from pathlib import Path

import pandas as pd

from tagging.chapter import display, results
from tagging.methods.estimates import ESTIMATE_VALUES, UNKNOWN
from tagging.methods.tables import titled, without_blanks
from tagging.text import html_table, title, write_csv
from tagging.workflow.runner import Runs

#: By analysis: where its tags are from, and the quantities that an assessment takes from it.
_SOURCES = {
    "brownie-petersen": ("Indian Ocean", {"M": "Natural mortality"}),
    "shedding": ("Atlantic", {"alpha": "Tags kept at release", "lambda": "Shedding rate"}),
    "growth": ("Atlantic", {"growth": "Growth in a year"}),
}
_INDEXED = {"M": "age band {}", "growth": "at {} cm"}
_NO_VALUE = (*UNKNOWN, "prior-driven")
_COLUMNS = [
    "quantity",
    "group",
    "at",
    *ESTIMATE_VALUES,
    "unit",
    "status",
    "ocean",
    "analysis",
    "model",
    "method",
    "data",
]


def values(runs: Runs) -> pd.DataFrame:
    """The preferred rows of those quantities, from every run that is not of a user's data."""
    parts = []
    for name, (ocean, quantities) in _SOURCES.items():
        if name in runs and (data := runs[name].provenance["data"]) != "user":
            rows = results.estimates(runs[name].folder)
            rows["quantity"] = rows.parameter.map(quantities)
            rows["at"] = rows.parameter.map(_INDEXED).fillna("").combine(rows["index"], str.format)
            rows = rows.query("preferred and quantity.notna() and (at != '' or `index` == '')")
            parts.append(rows.assign(ocean=ocean, analysis=name, data=data))
    table = pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=_COLUMNS)
    table.loc[table.status.isin(_NO_VALUE), ESTIMATE_VALUES] = math.nan
    return table


def sections(runs: Runs, source: Path) -> list[str]:
    """A table for each quantity, and their download in the book's folder."""
    rows = values(runs)
    if rows.empty:
        return ["No chapter of this build gives such a value."]
    write_csv(rows, source / "_extra/synthesis.csv")
    rows["group"] = rows.group.map(title)
    rows["status"] = rows.status.str.replace("-", " ")
    blocks = ['<a download href="synthesis.csv">Download these tables</a> as one CSV file.']
    for (quantity, name, ocean, data), part in rows.groupby(
        ["quantity", "analysis", "ocean", "data"], sort=False
    ):
        origin = f"{ocean} tags; see [the chapter](chapters/{name}.md)."
        if data == "simulated":
            warning = "**Simulated data**, which are no use to an assessment."
            origin = display.block(display.WARNING, warning)
        shown = titled(
            part,
            group="Species",
            at="For",
            limits="Estimate (95% interval)",
            unit="Unit",
            status="Status",
        )
        blocks += [f"## {quantity}", origin, html_table(without_blanks(shown))]
    return blocks
