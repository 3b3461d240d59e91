"""The yellowfin of the Pacific Tuna Tagging Programme, or the stand-in."""

from dataclasses import replace

from tagging.io.dataset import Dataset
from tagging.io.public import sources
from tagging.methods.areas import of_fleets
from tagging.papers import of_fish, pacific
from tagging.papers.movement import Options, standin

_REGIONS = [2, 3, 4]


def load(basis: str, options: Options) -> Dataset:
    if basis == "simulated":
        fish = standin.simulate(options.seed)
        return of_fish(fish, defaults={"reporting": standin.REPORTING})
    regions = of_fleets(str(sources.path("spc-yft-fisheries.csv")))
    fleet_areas = {fleet: area for fleet, area in regions.items() if int(area) in _REGIONS}
    defaults = {**pacific.ASSUMED, "fleet_areas": fleet_areas}
    return replace(pacific.tags("YFT", "PTTP", _REGIONS), defaults=defaults)
