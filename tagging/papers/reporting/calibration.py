"""One trial of the coverage study for the reporting rate."""

from collections.abc import Iterator

from tagging.io.dataset import Dataset
from tagging.methods.reporting.call import fit_reporting
from tagging.papers import Trial, trials
from tagging.papers.reporting import standin

DATA_SETS = 200
DESIGN = (
    "Tags followed one by one, in yearly releases of unequal size and recapture rate: four "
    "rewards; two rewards with about 12 high-reward returns; and ten years in which reporting "
    "varies. Seeding: three fleets, with 12 or 5 trips each that differ in their rates."
)


def trial(seed: int) -> Iterator[Trial]:
    for name, rows in {
        "four rewards": standin.rewards(seed),
        "few returns": standin.rewards(seed, {0: 500, 200: 30}, years=2),
        "varying years": standin.rewards(seed, {0: 2000, 200: 300}, years=10, year_sd=0.4),
    }.items():
        fit = fit_reporting(Dataset("rewards", {"rewards": rows}))
        truths = {reward: standin.BY_REWARD[reward] for reward in rows.reward if reward <= 20}
        for estimator, model in ("preferred", "binomial"), ("pooled ratio", "ratio"):
            label = "reporting at reward {:g}"
            yield from trials(
                f"{estimator}, {name}", fit, truths, label, parameter="reporting", model=model
            )
    for trips in 12, 5:
        fit = fit_reporting(Dataset("seeding", {"seeding": standin.seeding(seed, trips=trips)}))
        for estimator, model in ("preferred", "beta-binomial"), ("share found", "share-found"):
            for fleet in "Longline", "Purse seine":
                yield Trial.of(
                    f"{estimator}, seeding on {trips} trips",
                    f"reporting, {fleet.lower()}",
                    standin.BY_FLEET[fleet],
                    fit.estimate("reporting", model=model, index=fleet),
                )
