"""One trial of the study of the rule that recommends a mixing period."""

from collections.abc import Iterator

from tagging.methods.mixing.call import fit_mixing
from tagging.papers import Trial, of_fish
from tagging.papers.mixing import standin

DATA_SETS = 200
DESIGN = (
    "12,000 fish followed one by one. F is at first four times that on mixed fish, and the excess "
    "fades in about two months, or only as the square root of time; or there is none. Where no "
    "period is recommended there is no interval, which counts as a miss. For fish that never mix "
    "that is the right answer, so ok should be 0."
)
_TRUTH = {
    "Z": standin.NATURAL_MORTALITY + standin.FISHING_MORTALITY,
    "F": standin.FISHING_MORTALITY,
}


def trial(seed: int) -> Iterator[Trial]:
    oceans = {
        f"preferred, mixing {how}": standin.simulate(seed, how) for how in ("at once", "slowly")
    }
    oceans["never mixing"] = standin.simulate(seed, "never")
    oceans["never mixing, no positions"] = oceans["never mixing"].drop(columns="recapture_latitude")
    for name, fish in oceans.items():
        rows = fit_mixing(of_fish(fish), reporting=standin.REPORTING).preferred.set_index(
            "parameter"
        )
        rows = rows.reindex(_TRUTH).fillna({"status": "not-identifiable"})
        for parameter, truth in _TRUTH.items():
            yield Trial.of(name, parameter, truth, rows.loc[parameter])
