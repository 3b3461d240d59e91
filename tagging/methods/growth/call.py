"""``fit_growth``."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tagging.io.dataset import Dataset
from tagging.methods.checks import about
from tagging.methods.earlier import BEHIND
from tagging.methods.estimates import Estimate, for_reading
from tagging.methods.growth import supply, tables
from tagging.methods.growth.checks import checks
from tagging.methods.growth.data import NEED, Group, groups
from tagging.methods.growth.fit import PREFERRED
from tagging.methods.growth.options import Options
from tagging.methods.options import method
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.text import joined, sentence, species_name

_MOST_NAMED = 3


@method(Options, ["fish"], NEED)
def fit_growth(data: Dataset, options: Options) -> Result:
    """Growth from each recaptured fish's two lengths and time at liberty, by species.

    Fits Fabens's, Francis's and Laslett's models, and a preferred one in which fish differ in L∞,
    growth may have two stanzas and dates may be late. Fish of known age can join as ``ages``. The
    result can be passed to other methods as ``growth``.

    >>> import tagging
    >>> from tagging.methods.growth.simulate import simulate
    >>> fit = tagging.fit_growth(simulate(seed=1, linf=100, k=0.4), reference_lengths=[40, 60])
    >>> linf = fit.estimate("linf")
    >>> linf.lower < 100 < linf.upper
    True
    """
    found, set_aside = groups(data, options)
    rows: list[Estimate] = []
    judged = []
    for group in found:
        for model, curve in (group.others | {PREFERRED: group.best}).items():
            rows += tables.rows(group, model, curve)
        judged += about(checks(group), group.name if len(found) > 1 else "", group=group.name)
    supplies, supplying = supply.supplies(found, options.a0)
    return Result(
        "Growth",
        partial(_answer, found),
        rows,
        judged,
        partial(_exhibits, found, options, data),
        names=tables.WORDS,
        index_name="Length (cm)",
        summary={"parameter": "growth"} if len(found) > _MOST_NAMED else None,
        set_aside=set_aside,
        supplies=supplies,
        behind={"growth": {"group": supplying, "parameter": BEHIND["growth"]}},
        methods=_methods(found, options),
        details=found,
    )


def _exhibits(found: list[Group], options: Options, data: Dataset, result: Result) -> Exhibits:
    growth = "Mean growth in a year, with its 95% interval."
    if any(group.compared for group in found):
        own = options.compare == data.defaults.get("compare") and data.source
        growth += f" The dashed line is {own or 'the curve given to compare'}."
    plot = partial(Plot.of, "growth")
    curves = for_reading(result.preferred.query("parameter != 'growth'"), tables.WORDS)
    return {
        "growth": plot("growth", growth, found),
        "length-at-age": plot(
            "length_at_age",
            "Length at age on the preferred curve. Each tagged fish is shown at recapture, aged "
            "from its length at release. Any fish of known age are triangles.",
            found,
            options.a0,
        ),
        "increments": plot(
            "increments", "The growth of each fish. Crosses are likely outliers.", found
        ),
        "residuals": plot(
            "residuals", "Standardised residuals, without the likely outliers.", found
        ),
        "sample": Table(tables.sample(found), "The recaptures that were fitted.", 1),
        "reference-lengths": Table(
            tables.growth(found, result),
            "Growth in a year on the preferred curve, with its 95% interval.",
            1,
        ),
        "curves": Table(curves, "The preferred curves.") if len(found) > _MOST_NAMED else None,
        "models": Table(lambda: tables.models(found, result), "The other models.", 2),
    }


def _answer(found: list[Group], result: Result) -> Iterator[str]:
    """Of each species' best-observed group."""
    for topic, text in result.data.doubts:
        if topic == "growth":
            yield f"Growth cannot be estimated from these lengths. {text}"
            return
    chief: dict[str, Group] = {}
    for group in reversed(supply.by_reach(found)):
        chief.setdefault(group.species, group)
    for group in list(chief.values())[:_MOST_NAMED]:
        fish = sentence(_named(group))
        if group.best["rate"] <= 0:
            yield f"{fish} seem to shrink, so their growth cannot be estimated."
            continue
        row = partial(result.estimate, group=group.name)
        lengths = group.reference_lengths[: 1 if len(chief) > 1 else 2]
        rates = joined(row("growth", index=x).worded(f"cm a year at {x:g} cm") for x in lengths)
        greatest = row("linf")
        limit = "and give no finite L∞"
        if greatest.upper < np.inf:
            limit = f"towards a length of {greatest.worded('cm')}"
        elif greatest.lower > 0:
            limit = f"with no upper limit to L∞ (the lower is {greatest.lower:.0f} cm)"
        yield f"{fish} grow {rates}, {limit}."
        if "slowing" in group.best.terms:
            if row("switch").status == "ok":
                pace = "speeds up" if group.best["slowing"] > 0 else "slows sharply"
                yield f"Their growth {pace} at about {row('switch').estimate:.0f} cm."
        elif len(chief) == 1 and greatest.upper < np.inf:
            yield f"The growth coefficient k is {row('k').worded('a year')}."


def _named(group: Group) -> str:
    fish = species_name(group.species, "the fish")
    return f"{fish} ({group.level})" if group.level else fish


def _methods(found: list[Group], options: Options) -> Iterator[str]:
    yield (
        f"Growth was fitted to the increments of fish at liberty for at least {options.min_days:g} "
        "days, on von Bertalanffy's curve. The model extends that of [Francis](cite:francis1988), "
        "with its measurement bias and outliers, so that fish differ in L∞ ([Wang](cite:wang1998)) "
        "and length at release has an error. Intervals allow for fish that were tagged together."
    )
    terms = {
        "sine": "Growth was seasonal",
        "slowing": "Growth had two stanzas, after [Laslett and others](cite:laslett2002),",
        "late_weeks": "Dates of recapture were allowed to be late",
        "a0": "Fish of known age were fitted with the tags",
    }
    yield " ".join(
        f"{words} for {names}."
        for term, words in terms.items()
        if (names := joined(_named(group) for group in found if term in group.best.terms))
    )
