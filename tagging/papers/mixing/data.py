"""The first year of the AOTTP, or the stand-in."""

from dataclasses import replace
from typing import Any

from tagging.io.dataset import Dataset
from tagging.papers import of_fish
from tagging.papers.mixing import standin
from tagging.papers.programme import data as programme

#: The records hold no reporting rate, so one is assumed. The SD is of its logit.
_ASSUMED = {"reporting": 0.8, "reporting_sd": 0.7}


def load(basis: str, options: Any) -> Dataset:
    if basis == "simulated":
        return of_fish(standin.simulate(options.seed), defaults={"reporting": standin.REPORTING})
    return replace(programme.load(basis, options), defaults=_ASSUMED)
