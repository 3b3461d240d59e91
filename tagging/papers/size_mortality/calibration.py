"""One trial of the coverage study for mortality by size."""

from collections.abc import Iterator

from tagging.methods.returns.call import fit_returns
from tagging.papers import Trial, of_fish, trials
from tagging.papers.size_mortality.standin import RATES, SETTINGS, simulate

DATA_SETS = 200
DESIGN = (
    "12,000 fish followed one by one as they grow through four length classes, each with its own M "
    "and F. They share one growth curve, or each has its own L∞, with a CV of 7%. Fits are by "
    "quarter, and are given the mean curve and the reporting rate."
)
_FORMULA = "~ length_class"


def trial(seed: int) -> Iterator[Trial]:
    for name, growth_cv in {"preferred, one curve": 0, "preferred, growth varies": 0.07}.items():
        data = of_fish(simulate(seed, growth_cv=growth_cv).fish)
        fit = fit_returns(data, natural_mortality=_FORMULA, fishing_mortality=_FORMULA, **SETTINGS)
        for rate, truths in RATES.items():
            by_class = dict(zip([0, *SETTINGS["length_classes"]], truths, strict=True))
            yield from trials(name, fit, by_class, rate + " from {} cm", parameter=rate)
