"""``fit_growth``."""

from importlib import import_module

from tagging.io.dataset import Dataset
from tagging.methods.growth import tables
from tagging.methods.growth.checks import checks
from tagging.methods.growth.data import NEED, groups
from tagging.methods.growth.fit import PREFERRED, fit_all
from tagging.methods.growth.options import Options
from tagging.methods.options import method
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.text import figures, interval, joined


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
        return Plot(lambda: getattr(import_module(f"{__package__}.plots"), name)(fits), caption)

    compared = " The dashed curve is the one to compare." * any(each.compared for each in found)
    exhibits: dict[str, Exhibit] = {
        "growth": plot("growth", f"Mean growth in a year, with its 95% interval.{compared}"),
        "increments": plot("increments", "The growth of each fish. Crosses are likely outliers."),
        "residuals": plot("residuals", "Standardised residuals, without the likely outliers."),
        "sample": Table(lambda: tables.sample(fits), "The recaptures that were fitted.", 1),
        "reference-lengths": Table(
            lambda: tables.growth(fits), "Growth in a year, with its 95% interval.", 1
        ),
        "models": Table(lambda: tables.models(fits), "The models, step by step.", 2),
    }
    result = Result(
        "Growth",
        [],
        tables.estimates(fits),
        checks(fits),
        exhibits,
        names=tables.WORDS,
        index_name="Length (cm)",
        summary={"parameter": ["linf", "k"]} if len(fits) > 3 else None,
        set_aside=set_aside,
        supplies=tables.supplies(fits, options.a0),
        details=fits,
    )
    result.answer = _answer(result, fits)
    return result


def _answer(result: Result, fits: tables.Fits) -> list[str]:
    """Of the bounded curve whose k is known best, and then of the others."""
    curves = {group: each[PREFERRED] for group, each in fits.items()}
    group = max(fits, key=lambda group: (curves[group].bounded, -curves[group].covariance[1, 1]))
    linf, k = (result.estimate(name, group=group.name) for name in ("linf", "k"))
    who = "Fish" if group.name == "all" else f"Fish of the group {group.name}"
    if linf.status == "not-converged":
        return [f"The fit to the {who.replace('Fish', 'fish')} did not converge."]
    growth = joined(
        f"{interval(*curves[group].yearly_growth(length))} cm a year at {length:g} cm"
        for length in group.reference_lengths
    )
    rate = result.estimate("growth", group=group.name, index=group.reference_lengths[0])
    answer = [f"{who} grow {growth}{_caveat(rate.status)}."]
    if not curves[group].bounded:
        answer.append("The data give no finite L∞, so quote these rates.")
    else:
        others = joined(each.name for each in fits if not curves[each].bounded)
        answer.append(
            f"L∞ is {linf} cm and k is {k} a year{_caveat(k.status) * (k.status != rate.status)}"
            + f"; the data give no finite L∞ for {others}" * bool(others)
            + "."
        )
    if group.compared:
        grown = (float(group.compared.grow(each, 1)) - each for each in group.reference_lengths)
        answer.append(
            f"The curve to compare gives {joined(map(figures, grown))} cm at those lengths."
        )
    return answer


def _caveat(status: str) -> str:
    return f" (status: {status.replace('-', ' ')})" * (status != "ok")
