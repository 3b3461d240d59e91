"""Writes a MULTIFAN-CL tag file.

FLR4MFCL finds each part by the words of its comment, and takes a blank line or any other comment
for a row of data. So the comments are exactly these.
"""

import re
from collections.abc import Sequence

import pandas as pd

from tagging.io.formats._lines import row

__all__ = ["tag_file"]


def tag_file(
    releases: pd.DataFrame, recaptures: pd.DataFrame, classes: Sequence[float], programme: str
) -> str:
    """The file's text. The tables are those of ``MFCLFile``; ``classes`` are starting lengths."""
    groups = dict(list(releases.groupby("group")))
    returns = dict(
        list(recaptures.sort_values(["length", "fleet", "year", "month"]).groupby("group"))
    )
    name = re.sub(r"[^A-Za-z0-9]+", "_", programme)
    lines = [
        "# RELEASE GROUPS    STARTING LENGTH    NUMBER INTERVALS    INTERVAL LENGTH",
        row([len(groups), classes[0], len(classes), classes[1] - classes[0]]),
        "#",
        "#",
        "# TAG RECOVERIES",
        f"# {row(groups)}",
        row(len(returns.get(group, ())) for group in groups),
    ]
    for group, fish in groups.items():
        lines += [
            "#",
            "#",
            "#---------------------------------",
            f"# {group} - RELEASE REGION    YEAR    MONTH   Tag_program  {name}",
            row(fish[["region", "year", "month"]].iloc[0]),
            row(fish.set_index("length")["released"].reindex(classes, fill_value=0)),
        ]
        if group in returns:
            lines += [
                "#",
                "#",
                "# LENGTH RELEASE    FISHERY    RECAP YEAR    RECAP MONTH    NUMBER",
                *map(
                    row,
                    returns[group][["length", "fleet", "year", "month", "recaptured"]].to_numpy(),
                ),
            ]
    return "\n".join(lines) + "\n"
