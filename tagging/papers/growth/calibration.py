"""One trial of the coverage study for growth."""

import numpy as np

from tagging.methods.growth.data import increments
from tagging.methods.growth.fit import PREFERRED, fit_all
from tagging.methods.growth.simulate import simulate
from tagging.papers import Trial
from tagging.papers.growth import standin

DATA_SETS = 200
DESIGN = (
    "400 fish in 40 unequal schools, each with its own L∞, errors in both lengths and 3% outliers. "
    "They are tagged at random ages, so that long fish tend to have a high L∞, and shrink before "
    "measurement; or at lengths unrelated to L∞. A small study has 60 fish of random ages."
)
_LENGTH = 50


def trial(seed: int) -> list[Trial]:
    """A fit with no finite L∞ counts as a miss."""
    linf, k, trials = standin.TRUTH["linf"], standin.TRUTH["k"], []
    for name, fish in {
        "random ages": standin.simulate(seed),
        "random lengths": simulate(seed, linf=linf, k=k, lengths=(30, 70)),
        "60 fish": simulate(seed, 60, linf=linf, k=k),
    }.items():
        curves = fit_all(increments(fish))
        for model in (PREFERRED, "fabens", "francis-s-nu-m-p")[: 1 if name == "60 fish" else 3]:
            curve, estimator = curves[model], f"{model.replace(PREFERRED, 'preferred')}, {name}"
            trials.append(Trial(estimator, "linf", linf, *curve.linf))
            trials.append(Trial(estimator, "k", k, *curve.interval(lambda theta: theta[1])))
            if name == "random lengths":
                true = -(linf - _LENGTH) * np.expm1(-k)
                growth = map(float, curve.yearly_growth(_LENGTH))
                trials.append(Trial(estimator, f"growth at {_LENGTH} cm", true, *growth))
    return trials
