"""``fit_growth``."""

import numpy as np

from tagging.io.dataset import Dataset
from tagging.methods.estimates import for_reading
from tagging.methods.growth import tables
from tagging.methods.growth.checks import checks
from tagging.methods.growth.data import NEED, Group, groups
from tagging.methods.growth.fit import PREFERRED, fit_all
from tagging.methods.growth.options import Options
from tagging.methods.options import method
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.text import joined

_MOST_NAMED = 3


@method(Options, ["fish"], NEED)
def fit_growth(data: Dataset, options: Options) -> Result:
    """Growth from each recaptured fish's two lengths and time at liberty, by species.

    Fits Fabens's model and Francis's step by step, and a preferred model in which fish differ in
    L∞. The result can be passed to other methods as ``growth``.

    >>> import tagging
    >>> from tagging.methods.growth.simulate import simulate
    >>> fit = tagging.fit_growth(simulate(seed=1, linf=100, k=0.4), reference_lengths=[40, 60])
    >>> linf = fit.estimate("linf")
    >>> linf.lower < 100 < linf.upper
    True
    """
    found, set_aside = groups(data, options)
    fits = {group: fit_all(group.fish) for group in found}

    def plot(name: str, caption: str) -> Plot:
        return Plot.of("growth", name, caption, fits)

    own = data.source and options.compare == data.defaults.get("compare")
    other = data.source if own else "the curve given to compare"
    compared = f" The dashed line is {other}." * any(each.compared for each in found)
    exhibits: dict[str, Exhibit] = {
        "growth": plot("growth", f"Mean growth in a year, with its 95% interval.{compared}"),
        "increments": plot("increments", "The growth of each fish. Crosses are likely outliers."),
        "residuals": plot("residuals", "Standardised residuals, without the likely outliers."),
        "sample": Table(lambda: tables.sample(fits), "The recaptures that were fitted.", 1),
        "reference-lengths": Table(
            lambda: tables.growth(fits), "Growth in a year, with its 95% interval.", 1
        ),
        "curves": Table(
            lambda: for_reading(result.preferred.query("parameter != 'growth'"), tables.WORDS),
            "The preferred curves.",
        )
        if len(fits) > _MOST_NAMED
        else None,
        "models": Table(lambda: tables.models(fits), "The models, step by step.", 2),
    }
    supplies, supplying = tables.supplies(fits, options.a0)
    result = Result(
        "Growth",
        [],
        tables.estimates(fits),
        checks(fits),
        exhibits,
        names=tables.WORDS,
        index_name="Length (cm)",
        summary={"parameter": "growth"} if len(fits) > _MOST_NAMED else None,
        set_aside=set_aside,
        supplies=supplies,
        details=fits,
    )
    result._behind["growth"]["group"] = supplying
    result.answer = _answer(result, fits)
    return result


def _answer(result: Result, fits: tables.Fits) -> list[str]:
    """Of each species' best-observed group, leaving out those that no curve fits."""
    chief = {each.species: each for each in tables.by_reach(fits)}
    shown, several = [each for each in fits if each in chief.values()][:_MOST_NAMED], len(fits) > 1
    rows = result.preferred.query("parameter == 'growth' and status == 'poor-fit'")
    poor = [each for each in shown if each.name in set(rows["group"])]
    poor = poor if len(poor) < len(shown) else []
    shown = [each for each in shown if each not in poor]
    places = [(group, length) for group in shown for length in group.reference_lengths]
    places = [(group, group.reference_lengths[0]) for group in shown] if len(shown) > 1 else places
    said = {(group, "ok") for group in shown}

    def worded(name: str, group: Group, unit: str, **where: float) -> str:
        row = result.estimate(name, group=group.name, **where)
        status = f" (status: {row.status.replace('-', ' ')})" * ((group, row.status) not in said)
        said.add((group, row.status))
        return f"{row} {unit}{f' for {group.name}' * several}{status}"

    rates = joined(worded("growth", g, f"cm a year at {x:g} cm", index=x) for g, x in places)
    answer = [f"Growth is {rates}."]
    if poor:
        answer.append(f"No single curve fits {joined(each.name for each in poor)}.")
    open_ended = [group for group in fits if not fits[group][PREFERRED].bounded]
    if open_ended:
        among = f" in {len(open_ended)} of the {len(fits)} groups" * several
        lowest = [fits[group][PREFERRED].linf[1] for group in open_ended]
        verdict = "gives no finite L∞" if np.isnan(lowest).all() else "sets no upper limit to L∞"
        if not several and lowest[0] > 0:
            verdict += f" (the lower is {lowest[0]:.0f} cm)"
        answer.append(f"The preferred model {verdict}{among}, so quote the growth at a length.")
    elif len(shown) == 1:
        linf, k = worded("linf", shown[0], "cm"), worded("k", shown[0], "a year")
        answer.append(f"L∞ is {linf} and k is {k}.")
    else:
        answer.append(f"L∞ is {joined(worded('linf', group, 'cm') for group in shown)}.")
    return answer
