"""The Indian Ocean programme or its stand-in, as a data set."""

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.sintag.data import Programme
from tagging.methods.sintag.options import Options
from tagging.papers.sintag import public, standin
from tagging.papers.sintag.constants import DATES, TARGET


def load(basis: str, options: Options) -> Dataset:
    """The releases and recaptures of all three species, with the sizes that each gear catches."""
    real = basis == "real"
    found = {s: public.records(s) if real else standin.records(s, options.seed) for s in TARGET}
    tables = {
        name: pd.concat(getattr(found[s][0], name).assign(species=s) for s in found)
        for name in ("releases", "recaptures")
    }
    return Dataset("part", tables, source=Programme(found, DATES), simulated=not real)
