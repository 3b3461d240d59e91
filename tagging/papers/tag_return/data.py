"""The striped bass of Jiang et al. (2007), and the simulated study."""

from dataclasses import replace
from typing import Any

from tagging.io.dataset import Dataset
from tagging.io.inputs import read
from tagging.io.public import sources
from tagging.methods.tag_return.options import Options
from tagging.papers.tag_return import STUDY, standin


def load(basis: str, options: Options) -> Dataset:
    """The tags and their settings; the bass have those of fishmethods' example."""
    defaults: dict[str, Any]
    if basis == "real":
        data = replace(read(sources.path(STUDY.sources[0])), notes=[], origin=None)
        about = "These are the striped bass of Jiang (2005), with the settings of R's fishmethods."
        change = 2000
        defaults = {"reporting": 0.43, "hooking_mortality": 0.09, "blocks": {"M": [change]}}
    else:
        data = Dataset("recovery-matrix", standin.simulate(options.seed))
        (change,) = standin.BLOCKS
        about = (
            f"These fish were simulated with a natural mortality of {standin.NATURAL_MORTALITY:g} "
            f"a year, and a fishing mortality that falls in {change}."
        )
        defaults = {"reporting": standin.REPORTING, "blocks": [change]}
    last = int((options.end or "9999")[:4])
    if last < change or "b)" not in "".join(options.models or ["b)"]):
        del defaults["blocks"]
    return replace(data, defaults=defaults, source=about)
