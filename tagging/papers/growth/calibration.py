"""One trial of the coverage study for growth."""

from collections.abc import Iterator

import numpy as np

from tagging.methods.growth import tables
from tagging.methods.growth.call import fit_growth
from tagging.methods.growth.fit import with_random_ages
from tagging.methods.growth.simulate import simulate
from tagging.models.growth import VBLogK, VonBertalanffy
from tagging.papers import Trial, trials
from tagging.papers.growth import standin
from tagging.papers.growth.data import as_data

DATA_SETS = 200
DESIGN = (
    "400 fish in 40 unequal schools, each with its own L∞, errors in both lengths and 3% outliers. "
    "They are tagged at random ages, so that long fish tend to have a high L∞, and shrink before "
    "measurement; or at lengths unrelated to L∞. A small study has 60 fish. In others 40% of the "
    "dates are late, or growth speeds up at 53 cm and the fish are out for four months on average."
)
_LENGTHS = [40, 65]
_LINF_SD = 8
_ONE = VonBertalanffy(**standin.TRUTH)
_TWO = VBLogK(linf=146, k1=0.15, k2=0.8, alpha=3, beta=30)


def trial(seed: int) -> Iterator[Trial]:
    """A fit with no finite L∞ counts as a miss."""
    for name, fish in {
        "random ages": standin.simulate(seed),
        "random lengths": simulate(seed, lengths=(30, 70)),
        "60 fish": simulate(seed, 60),
        "late dates": simulate(seed, late=0.4),
        "two stanzas": simulate(
            seed, linf=_TWO.linf, curve=_TWO, lengths=(35, 70), mean_years=1 / 3
        ),
    }.items():
        fit = fit_growth(as_data(fish), reference_lengths=_LENGTHS, laslett=False)
        curve, k = (_TWO, _TWO.k2) if name == "two stanzas" else (_ONE, _ONE.k)
        truth = {"linf": curve.linf, "k": k}
        yield from trials(f"preferred, {name}", fit, truth)
        if name == "random ages":
            for model in ("fabens", "francis-s-nu-m-p"):
                yield from trials(f"{model}, {name}", fit, truth, model=model)
            # Only the first of Laslett's two curves is studied, so the slow second is not fitted.
            (group,) = fit.details
            for row in tables.rows(group, *next(with_random_ages(group.best))):
                if row.parameter in truth:
                    yield (Trial.of(f"laslett, {name}", row.parameter, truth[row.parameter], row))
        if name in ("random lengths", "two stanzas"):
            own = np.random.default_rng(seed).normal(1, _LINF_SD / curve.linf, 20_000)
            growth = {x: np.mean(own * curve.grow(x / own, 1)) - x for x in _LENGTHS}
            yield from trials(
                f"preferred, {name}", fit, growth, "growth at {} cm", parameter="growth"
            )
