"""``fit_reporting``."""

from functools import partial

from tagging.io.dataset import Dataset
from tagging.methods import estimates
from tagging.methods.options import method
from tagging.methods.reporting import checks, fit, seeding, tables
from tagging.methods.reporting.data import rewards, trips
from tagging.methods.reporting.options import Options
from tagging.methods.result import Exhibit, Plot, Result, Table

_plot = partial(Plot.of, "reporting")


@method(Options, ["rewards", "seeding", "fish"])
def fit_reporting(data: Dataset, options: Options) -> Result:
    """The share of recaptured tags that are reported, from high-reward tags or tag seeding.

    Takes counts (``reward, released, returned``), fish with a ``reward``, or seeding trials
    (``seeded, found``). The result can be passed to other methods as ``reporting``.

    >>> import pandas as pd, tagging
    >>> tags = pd.DataFrame({"reward": [0, 100], "released": [2000, 200], "returned": [160, 40]})
    >>> print(tagging.fit_reporting(tags).estimate("reporting"))
    0.40 (0.30 to 0.56)
    """
    counts, seeded = rewards(data, options), trips(data)
    rows, found, answer, curve = list[estimates.Estimate](), [], [], None
    exhibits: dict[str, Exhibit] = dict.fromkeys(
        ("reporting", "returns", "seeded", "ratios", "residuals")
    )

    if counts:
        rates = fit.by_reward(counts)
        curve = fit.curve(counts, rates.inflation)
        rows += tables.of_rewards(counts, rates, curve)
        found += checks.of_rewards(counts, rates, curve)
        exhibits["returns"] = Table(tables.returns(counts), "The reward tags that were compared.")
        if rates.goodness.degrees_of_freedom > 0:
            caption = "Pearson residuals of the returns in each stratum."
            exhibits["residuals"] = _plot("residuals", caption, counts, rates)
        if parts := [row for row in rows if row.parameter.startswith("reporting_by")]:
            caption = "Ratios of return rates. A hollow one has few returns or is on a bound."
            overall = rates.rates[counts.standard][0]
            exhibits["ratios"] = _plot("ratios", caption, estimates.table(parts), overall)
    if seeded is not None:
        by_fleet = seeding.between_trips(seeded)
        rows += tables.of_seeding(seeded, by_fleet, "seeding" if counts else "all")
        found += checks.of_seeding(seeded, by_fleet)
        exhibits["seeded"] = Table(tables.seeded(seeded), "The seeded tags.")
    result = Result(
        "Tag reporting",
        [],
        rows,
        found,
        exhibits,
        names=tables.WORDS,
        index_name="Reward or fleet",
        summary={"parameter": ["reporting", "reporting_by_fleet"]},
        set_aside=counts.set_aside if counts else None,
    )
    caption = "The reporting rate, with 95% intervals."
    result._exhibits["reporting"] = _plot(
        "reporting", caption, result.preferred, counts, curve, seeded
    )
    quoted = []
    if counts:
        quoted.append(result.estimate("reporting", group="all", index=counts.standard))
        kind = f"a reward of {counts.standard:g}" if counts.standard else "no reward"
        answer.append(
            f"Tags with {kind} are reported at a rate of {_worded(quoted[0])}, assuming that "
            f"every tag found with a reward of {counts.full:g} is reported."
        )
        if counts.cells["fleet"].nunique() > 1:
            reading = "fish the same releases" if counts.shared else "have releases of their own"
            guessed = counts.shared and options.shared_releases is None and "rewards" in data.tables
            why = ", as their numbers released are equal; if not, set shared_releases to false"
            answer.append(f"The fleets are taken to {reading}{why * guessed}.")
    if seeded is not None:
        quoted.append(result.estimate("reporting", model="beta-binomial", index=""))
        means = sorted(limits[0] for limits in by_fleet.rates.values())
        fleets = f", and by fleet from {means[0]:.2f} to {means[-1]:.2f}" * (len(means) > 1)
        answer.append(f"Seeded tags are reported at a rate of {_worded(quoted[-1])}{fleets}.")
    rows_by_fleet = result.preferred.query("parameter == 'reporting_by_fleet'")
    if rows_by_fleet.empty:
        rows_by_fleet = result.preferred.query("model == 'beta-binomial' and index != ''")
    own = list(estimates.each(rows_by_fleet))
    weighted = len(own) < 2 or bool(counts and (counts.shared or own[0].model != "ratio"))
    result.answer, result._supplies = answer, tables.offers(quoted[0], own, weighted)
    for name, behind in (("reporting", [quoted[0], *own]), ("fleet_reporting", own)):
        result._behind[name] = {
            key: [getattr(row, key) for row in behind] for key in ("group", "parameter", "index")
        }
    result._behind["reporting_alive"] = result._behind["reporting"]
    return result


def _worded(rate: estimates.Estimate) -> str:
    return f"{rate}" + f" (status: {rate.status.replace('-', ' ')})" * (rate.status != "ok")
