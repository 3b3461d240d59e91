"""One trial of the calibration study."""

from dataclasses import replace

from tagging.methods.brownie_petersen.layout import lay_out
from tagging.methods.brownie_petersen.posterior import fit
from tagging.methods.brownie_petersen.settings import Settings
from tagging.papers import Trial
from tagging.papers.brownie_petersen import standin

DATA_SETS = 40
DESIGN = (
    "34,570 bigeye of known age are tagged over 10 quarters and followed one by one for 23 under "
    "four fleets, all modelled, with 1.5 times the fishing mortality in their quarter of release; "
    "catches have a CV of 30%, and M is estimated for the seven age bands in which it was set."
)

_AGES = (0.25, 0.5, 0.75, 1, 2, 3, 4)
_YEAR, _QUARTER = 2007, 1


def trial(seed: int) -> list[Trial]:
    """M at five ages, two fleets' F in one quarter and a reporting rate, under each prior on F."""
    drawn = standin.simulate(seed, ["BET"], replace(standin.FULL, unmodelled=0))
    natural = drawn.truth["natural_mortality"].set_index("age")["natural_mortality"]
    fishing = drawn.truth["fishing_mortality"].set_index(["year", "quarter", "fleet"])
    truths = [(f"M at age {age:g}", f"M[{age:g}]", natural[age]) for age in _AGES[2:]]
    for fleet in ("EPS-LS", "ALL"):
        level = fishing.loc[(_YEAR, _QUARTER, fleet), "fishing_mortality"]
        truths.append((f"F of {fleet} in one quarter", f"F[{fleet} {_YEAR}-Q{_QUARTER}]", level))
    rate = drawn.truth["reporting"].set_index("fleet").loc["ALL", "rate"]
    truths.append(("reporting rate of ALL", "reporting_rate[ALL]", rate))

    loss = drawn.truth["shedding"].iloc[0]
    settings = Settings(loss["initial_retention"], loss["shedding_rate"], mortality_ages=_AGES)
    trials, posterior = [], None
    for prior in ("exponential", "log-normal"):
        layout = lay_out(drawn.tables, replace(settings, fishing_prior=prior))
        posterior = fit(layout, steps=400, warmup=200, seed=seed, near=posterior)
        summary = posterior.summary().set_index("name")[["estimate", "lower", "upper"]]
        trials += [
            Trial(f"{prior} prior on F", label, truth, *summary.loc[name])
            for label, name, truth in truths
        ]
    return trials
