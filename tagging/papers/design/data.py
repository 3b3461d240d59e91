"""A plan needs no data."""

from tagging.io.dataset import Dataset
from tagging.methods.design.data import NOTHING
from tagging.methods.design.options import Options


def load(basis: str, options: Options) -> Dataset:
    return NOTHING
