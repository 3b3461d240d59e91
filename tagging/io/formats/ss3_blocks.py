"""Writes the tag blocks of a Stock Synthesis 3.30 data file and control file."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from tagging.io.formats._admb import comment, row
from tagging.io.formats.ss3 import RECAPTURE, RELEASE

#: A share of 0 or 1 has no logit, so it is written as this far inside.
_NEAR = 1e-6
#: Phases, and the type of a normal prior.
_FIXED = -4
_ESTIMATED = 3
_AS_ABOVE = -1000
_NORMAL = 6


def data_block(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    mixing_periods: int,
    max_periods: int,
    comments: Iterable[str],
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
    for table in (releases.assign(tfill=999, sex=0)[RELEASE], recaptures[RECAPTURE]):
        lines += [comment(" ".join(table)), *map(row, table.to_numpy())]
    return "\n".join(lines) + "\n"


def _parameter(
    lowest: float, highest: float, value: float, phase: int, name: str, sd: float = 0
) -> str:
    """A long parameter line. One with an SD has a normal prior, which counts if it is estimated."""
    prior = [sd, _NORMAL] if sd else [99, 0]
    return f"{row([lowest, highest, value, value, *prior, phase])} 0 0 0 0 0 0 0 # {name}"


def _shares(name: str, shares: pd.Series, sds: Any, estimated: bool) -> Iterator[str]:
    """A line for each share. Neighbours under the same prior are estimated as one parameter."""
    above = None
    for number, share, sd in shares.to_frame().assign(sd=sds).itertuples():
        start = logit(np.clip(share, _NEAR, 1 - _NEAR))
        label = f"{name}_{number} = {row([share])}"
        if np.isnan(share):
            yield _parameter(-15, 15, 0, _ESTIMATED, f"{name}_{number}, to be estimated")
        elif not (estimated and sd):
            yield _parameter(-15, 15, start, _FIXED, label, sd)
        elif row([share, sd]) == above:
            yield _parameter(-15, 15, start, _AS_ABOVE, label)
        else:
            yield _parameter(-15, 15, start, _ESTIMATED, label, sd)
        above = row([share, sd])


def control_block(
    losses: pd.DataFrame, overdispersion: float, reporting: pd.Series, sds: dict, priors: bool
) -> str:
    """What goes before the variance adjustments.

    ``losses`` has each group's ``initial`` and ``chronic`` loss, the latter per year and below 1.
    ``reporting`` goes by fishing fleet, with NaN for a rate that Stock Synthesis is to estimate.
    With ``priors`` it also estimates each share whose logit has one of the ``sds``. All else is
    fixed, and the losses, which may then differ between groups, are written with no SD.
    """
    dispersion = max(overdispersion, 1.001)
    lines = [
        f"# Tag parameters for {len(losses)} release groups and {len(reporting)} fishing fleets",
        "1 # TG_custom: read the parameters",
        "# LO HI INIT PRIOR PR_SD PR_type PHASE and seven zeros; shares are logits",
        *_shares("TG_loss_init", losses.initial, sds["initial loss"] if priors else 0, priors),
        *_shares("TG_loss_chronic", losses.chronic, sds["chronic loss"] if priors else 0, priors),
        *(
            _parameter(
                1, max(150, 2 * dispersion), dispersion, _FIXED, f"TG_overdispersion_{group}"
            )
            for group in losses.index
        ),
        *_shares("TG_report_fleet", reporting, sds["reporting"], priors),
        *(_parameter(-4, 0, 0, _FIXED, f"TG_rpt_decay_fleet_{fleet}") for fleet in reporting.index),
    ]
    return "\n".join(lines) + "\n"
