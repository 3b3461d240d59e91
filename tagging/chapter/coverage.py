"""The stored calibration study: reading it, and saying what it shows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr

from tagging.chapter.files import Document, read_json
from tagging.chapter.fingerprint import model_hash
from tagging.chapter.study import Subject
from tagging.resources import DATA
from tagging.text import joined, plain

FOLDER = DATA / "calibration"
NOMINAL = 0.95
STATUS_SCORES = ["confidently_wrong", "ok"]


def chance_range(data_sets: int) -> tuple[int, ...]:
    """The central 95% of the number of exact 95% intervals that cover the truth."""
    cumulative = bdtr(np.arange(data_sets + 1), data_sets, NOMINAL)
    return tuple(np.searchsorted(cumulative, [0.025, 0.975]))


class Stored(NamedTuple):
    """One analysis's table of bias and coverage, and where it came from."""

    table: pd.DataFrame
    provenance: Document
    #: Whether the models or the simulation have changed since.
    outdated: bool

    @property
    def preferred(self) -> pd.DataFrame:
        """The rows of the preferred estimators. True is the greater, so all where none is."""
        return self.table.query("preferred == preferred.max()")


def stored(analysis: Subject) -> Stored | None:
    """The stored study, with a column ``verdict``: ``too low``, ``too high`` or ``as stated``.

    ``least`` and ``most`` are the ends of the ``chance_range``.
    """
    file = FOLDER / f"{analysis.name}.csv"
    if not file.is_file():
        return None
    table = pd.read_csv(file)
    table["parameter"] = table.parameter.str.replace("_", " ")
    table["preferred"] = table.estimator.str.startswith("preferred")
    table[["least", "most"]] = list(map(chance_range, table.data_sets))
    outside = [table.covered < table.least, table.covered > table.most]
    table["verdict"] = np.select(outside, ["too low", "too high"], "as stated")
    provenance = read_json(file.with_suffix(".json"))
    outdated = provenance["model_hash"] != model_hash(f"{analysis.module}.calibration")
    return Stored(table, provenance, outdated)


def statement(analysis: Subject) -> str:
    """A sentence for the method's own chapter, naming any preferred interval that falls short."""
    study = stored(analysis)
    if study is None:
        return "No calibration study is stored for this analysis."
    table = study.preferred
    ends = dict.fromkeys(f"{share:.0%}" for share in table.coverage.agg(["min", "max"]))
    text = (
        f"On {study.provenance['data_sets']} simulated studies, the preferred 95% "
        f"intervals covered the true value {' to '.join(ends)} of the time"
    )
    short = table.query("verdict == 'too low'").itertuples()
    if names := joined(plain(f"{row.parameter} ({row.estimator})") for row in short):
        text += f"; less often than chance explains for {names}"
    text += "."
    if (wrong := table.confidently_wrong.max()) >= 0:
        text += f" No interval missed with the status ok in more than {wrong:.0%} of the studies."
    if study.outdated:
        text += " The models have changed since that study."
    return text
