"""The computed part of the synthesis: the preferred values that an assessment could use."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tagging.chapter import display, results
from tagging.text import html_table, interval, write_csv
from tagging.workflow.analysis import Analysis
from tagging.workflow.runner import Run

#: By analysis: where its tags are from, and the quantities that an assessment takes from it.
_SOURCES = {
    "brownie-petersen": ("Indian Ocean", {"M": "Natural mortality"}),
    "shedding": ("Atlantic", {"alpha": "Tags kept at release", "lambda": "Shedding rate"}),
    "growth": ("Atlantic", {"growth": "Growth in a year"}),
}
_INDEXED = {"M": "from age {}", "growth": "at {} cm"}
_NO_VALUE = ("not-converged", "not-identifiable", "prior-driven")


def values(runs: Mapping[str, Run]) -> pd.DataFrame:
    """The preferred rows of those quantities, from every run that is not of a user's data."""
    parts = []
    for name, (ocean, quantities) in _SOURCES.items():
        if name in runs and runs[name].provenance["data"] != "user":
            rows = results.estimates(runs[name].folder)
            rows = rows[rows["preferred"] & rows["parameter"].isin(quantities)]
            rows = rows[rows["parameter"].isin(_INDEXED) | (rows["index"] == "")]
            about = {"analysis": name, "ocean": ocean, "data": runs[name].provenance["data"]}
            where = rows["parameter"].map(_INDEXED).fillna("").combine(rows["index"], str.format)
            parts.append(rows.assign(quantity=rows["parameter"].map(quantities), at=where, **about))
    columns = ["quantity", "group", "at", "estimate", "lower", "upper", "unit", "status"]
    whole = pd.concat(parts) if parts else pd.DataFrame()
    return whole.reindex(columns=[*columns, "ocean", "analysis", "data"])


def sections(runs: Mapping[str, Run], source: Path) -> str:
    """One table, and its download in the book's folder."""
    rows = values(runs)
    if rows.empty:
        return "No chapter of this build gives such a value."
    write_csv(rows, source / "_extra" / "synthesis.csv")
    simulated = rows["data"] == "simulated"
    shown = pd.DataFrame(
        {
            "Quantity": [
                f'<a href="chapters/{row.analysis}.html" title="'
                f'{Analysis.find(row.analysis).study.title}">{row.quantity}</a>'
                for row in rows.itertuples()
            ],
            "Stock": (rows["group"] + ", " + rows["ocean"])
            .where(~simulated, rows["group"] + ", simulated")
            .to_numpy(),
            "Age or length": rows["at"].to_numpy(),
            "Estimate (95% interval)": [
                "–" if row.status in _NO_VALUE else interval(row.estimate, row.lower, row.upper)
                for row in rows.itertuples()
            ],
            "Unit": rows["unit"].to_numpy(),
            "Status": rows["status"].str.replace("-", " ").to_numpy(),
        }
    )
    warning = (
        "**Simulated data** stand behind the values so marked. They are no use to an assessment."
    )
    blocks = [display.box(warning)] * bool(simulated.any())
    blocks.append('<a download href="synthesis.csv">Download this table</a> (CSV).')
    return "\n\n".join([*blocks, html_table(shown, links=True)])
