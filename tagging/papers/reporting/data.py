"""The stand-in as a ``Dataset``; there are no public records."""

from tagging.io.dataset import Dataset
from tagging.methods.reporting.options import Options
from tagging.papers.reporting import standin


def load(basis: str, options: Options) -> Dataset:
    tables = {"rewards": standin.rewards(options.seed), "seeding": standin.seeding(options.seed)}
    return Dataset("rewards", {name: t.assign(line=t.index + 2) for name, t in tables.items()})
