"""Writes the tag blocks of a Stock Synthesis 3.30 data file and control file."""

import math
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from tagging.io.formats._lines import comment, row

__all__ = ["control_block", "data_block", "dimensions"]

#: A share of 0 or 1 has no logit, so it is written as this far inside.
_NEAR = 1e-6
_FIXED, _ESTIMATED = -4, 3


def dimensions(
    season_months: Sequence[int], first_year: int, begins: str, fleets: Mapping[int, str]
) -> list[str]:
    """Comments that tell ``read_ss3`` what a whole file's header would. ``begins`` is a month."""
    return [
        f"Months in each season: {row(season_months)}",
        f"Model year {first_year} begins in {begins}",
        *(f"Fleet {number}: {name}" for number, name in fleets.items()),
    ]


def data_block(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    mixing_periods: int,
    max_periods: int,
    comments: Iterable[str] = (),
) -> str:
    """What goes before the morph-composition flag. The tables are those of ``SS3File``."""
    lines = [
        *map(comment, comments),
        "1 # do tags",
        f"{len(releases)} # release groups",
        f"{len(recaptures)} # recapture rows",
        f"{mixing_periods} # mixing periods",
        f"{max_periods} # last period tracked",
    ]
    tables = (
        releases.assign(tfill=999, sex=0)[
            ["group", "area", "year", "season", "tfill", "sex", "age", "released"]
        ],
        recaptures[["group", "year", "season", "fleet", "recaptured"]],
    )
    for table in tables:
        lines += [comment(" ".join(table.columns)), *map(row, table.to_numpy())]
    return "\n".join(lines) + "\n"


def _parameter(lowest: float, highest: float, value: float, phase: int, name: str) -> str:
    """A long parameter line with no prior. Each has its own value, so none copies another."""
    return f"{row([lowest, highest, value, value, 99, 0, phase, *[0] * 7])} {comment(name)}"


def _share(share: float, name: str) -> str:
    if math.isnan(share):
        return _parameter(-15, 15, 0, _ESTIMATED, f"{name}, to be estimated")
    inside = min(max(share, _NEAR), 1 - _NEAR)
    return _parameter(-15, 15, math.log(inside / (1 - inside)), _FIXED, f"{name} = {row([share])}")


def control_block(
    initial_loss: Sequence[float],
    chronic_loss: Sequence[float],
    overdispersion: float,
    reporting: Sequence[float],
) -> str:
    """What goes before the variance adjustments.

    The losses go by group, the chronic one per year and below 1. ``reporting`` goes by fishing
    fleet, with NaN for a rate that Stock Synthesis is to estimate. All else is fixed.
    """
    groups, fleets = range(1, len(initial_loss) + 1), range(1, len(reporting) + 1)
    dispersion = max(overdispersion, 1.001)
    lines = [
        comment(
            f"Tag parameters for {len(groups)} release groups and {len(fleets)} fishing fleets"
        ),
        "1 # TG_custom: read the parameters",
        comment("LO HI INIT PRIOR PR_SD PR_type PHASE and seven zeros; shares are logits"),
        *(_share(x, f"TG_loss_init_{group}") for group, x in enumerate(initial_loss, 1)),
        *(_share(x, f"TG_loss_chronic_{group}") for group, x in enumerate(chronic_loss, 1)),
        *(
            _parameter(
                1, max(150, 2 * dispersion), dispersion, _FIXED, f"TG_overdispersion_{group}"
            )
            for group in groups
        ),
        *(_share(x, f"TG_report_fleet_{fleet}") for fleet, x in enumerate(reporting, 1)),
        *(_parameter(-4, 0, 0, _FIXED, f"TG_rpt_decay_fleet_{fleet}") for fleet in fleets),
    ]
    return "\n".join(lines) + "\n"
