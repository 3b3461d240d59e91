"""One trial of the coverage study for release effects."""

from collections.abc import Iterator

from tagging.methods.release_effects.call import fit_release_effects
from tagging.papers import Trial, of_fish, trials
from tagging.papers.release_effects.standin import POOR, simulate

DATA_SETS = 200
DESIGN = (
    "6,000 fish followed one by one, with more in poor condition on days of heavy fishing. Six "
    "taggers differ, and work three at a time or alone; or twenty are alike. Survival is 1 for the "
    "best taggers' good fish."
)


def trial(seed: int) -> Iterator[Trial]:
    for name, (fish, truth) in {
        "taggers differ": simulate(seed),
        "one tagger a day": simulate(seed, days=120, crew=1),
        "taggers alike": simulate(seed, skills=[1] * 20),
    }.items():
        fit = fit_release_effects(of_fish(fish), seed=seed)
        estimator = f"preferred, {name}"
        yield from trials(estimator, fit, {"correction": truth})
        yield from trials(
            estimator, fit, {"survival": POOR}, "{} in poor condition", index="condition:poor"
        )
