"""One trial of the coverage study for the reporting rate."""

from tagging.io.dataset import Dataset
from tagging.methods.reporting import fit, seeding, simulate
from tagging.methods.reporting.data import rewards
from tagging.methods.reporting.options import Options
from tagging.papers import Trial
from tagging.papers.reporting import standin

DATA_SETS = 300
DESIGN = (
    "Tags followed one by one, in yearly releases of unequal size and recapture rate: four "
    "rewards; two rewards with about 12 high-reward returns; and ten years in which reporting "
    "varies. Seeding: three fleets, with 12 or 5 trips each that differ in their rates."
)


def trial(seed: int) -> list[Trial]:
    truth, tables, trials = standin.BY_REWARD, standin.simulate(seed), []
    for name, rows in {
        "four rewards": tables["rewards"],
        "few returns": simulate.rewards(seed, {0: 500, 200: 30}, truth, years=2),
        "varying years": simulate.rewards(seed, {0: 2000, 200: 300}, truth, 10, year_sd=0.4),
    }.items():
        counts = rewards(Dataset("rewards", {"rewards": rows}), Options())
        assert counts
        found = {"preferred": fit.by_reward(counts).rates, "pooled ratio": fit.pooled(counts)}
        for estimator, rates in found.items():
            for reward in list(rates)[:2]:
                quantity = f"reporting at reward {reward:g}"
                trials.append(
                    Trial(f"{estimator}, {name}", quantity, truth[reward], *rates[reward])
                )
    few = simulate.seeding(seed, standin.BY_FLEET, trips=5)
    for name, trips in {"12 trips": tables["seeding"], "5 trips": few}.items():
        by_fleet = seeding.between_trips(trips).rates
        for fleet in ("Longline", "Purse seine"):
            key = f"reporting, {fleet.lower()}", standin.BY_FLEET[fleet]
            share = seeding.binomial(trips[trips["fleet"] == fleet])
            trials.append(Trial(f"preferred, seeding on {name}", *key, *by_fleet[fleet]))
            trials.append(Trial(f"share found, seeding on {name}", *key, *share))
    return trials
