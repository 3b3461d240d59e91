"""Gerking's sunfish, or the stand-in."""

from tagging.io.dataset import Dataset
from tagging.io.public import iccat, sources
from tagging.methods.abundance.options import Options
from tagging.papers.abundance import standin

_NAMES = {"C": "caught", "R": "recaptured", "nM": "newly_marked"}
_NOTE = "Gerking's (1953) sunfish, as shipped in Gary Nelson's R package fishmethods."


def load(basis: str, options: Options) -> Dataset:
    if basis == "simulated":
        rows, notes = standin.simulate(options.seed), []
    else:
        rows = iccat.read_rdata(sources.path("sunfish-gerking.rda"))[list(_NAMES)].astype(int)
        rows, notes = rows.rename(columns=_NAMES).assign(occasion=rows.index + 1), [_NOTE]
    return Dataset("occasions", {"occasions": rows.assign(line=rows.index + 2)}, notes=notes)
