"""``fit_programme``."""

from typing import Any

import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods.options import method
from tagging.methods.programme import answer, parts, tables
from tagging.methods.programme.checks import checks
from tagging.methods.programme.options import Options
from tagging.methods.result import Exhibit, Plot, Result, Table


class _Report(Result):
    """Its first table has a column for each species."""

    def _headline(self) -> pd.DataFrame:
        return tables.side_by_side(self.preferred)


@method(Options, ["fish"])
def fit_programme(data: Dataset, options: Options) -> Result:
    """Everything that a table of tagged fish can tell, for each species.

    Growth comes from lengths, shedding from double tags, and reporting from rewards or seeded
    tags. M and F are then fitted with the uncertainty of shedding and reporting; without a
    reporting rate only their sum Z is. The table ``gaps`` says what the data cannot tell. The
    result can be passed to other methods as ``programme``, ``growth`` or ``reporting``.

    >>> import numpy as np, tagging
    >>> from tagging.methods.programme.simulate import Rates, releases, simulate
    >>> design = releases([0.2, 1.2], 4000, end=4, double=0.3, rewarded=0.2)
    >>> rates = Rates(0.4, 0.3, reporting=[0.6, 1], initial_retention=0.9, shedding_rate=0.1)
    >>> fish = simulate(design, rates, np.random.default_rng(1)).drop(columns="line")
    >>> natural = tagging.fit_programme(fish).estimate("M")
    >>> natural.lower < 0.4 < natural.upper
    True
    """
    programme = parts.run(data, options)
    if not programme.fitted and not programme.results:
        reasons = {f"Mortality{stock.label}": stock.reason for stock in programme.stocks[:3]}
        reasons |= {name.capitalize(): text for name, text in programme.refusals.items()}
        listed = " ".join(f"{name}: {text}" for name, text in reasons.items())
        raise InputError(f"{data.name}: nothing can be estimated. {listed}")
    names, aside = {"F_unmixed": "F while mixing"}, [programme.records.set_aside]
    for name, part in programme.results.items():
        names |= part._names
        reason = f"not used for {name}: " + part.set_aside.reason.astype(str)
        aside.append(part.set_aside.assign(reason=reason))
    result = _Report(
        "Tagging programme",
        [],
        tables.estimates(programme),
        checks(programme),
        {},
        names=names | tables.WORDS,
        summary={"parameter": list(tables.WORDS)},
        set_aside=pd.concat(aside, ignore_index=True),
        details=programme,
    )
    lead, result.answer = answer.answer(programme, result)
    result._exhibits = _exhibits(programme, result, lead)
    result._supplies = tables.supplies(programme, result, options)
    return result


def _exhibits(programme: parts.Programme, result: Result, lead: str) -> dict[str, Exhibit]:
    def plot(name: str, shown: Any, caption: str, *more: Any) -> Plot | None:
        return Plot.of("programme", name, caption, programme, *more) if shown else None

    fitted, fish = programme.fitted, programme.records.fish
    exhibits: dict[str, Exhibit] = {lead: None}
    for name in ("growth", "shedding", "reporting"):
        part = programme.shown.get(name)
        exhibits[f"{name}-answer"] = " ".join(part.answer[name == lead :]) if part else None
        exhibits[name] = part._exhibits[part.plots[0]] if part and part.plots else None
    return exhibits | {
        "returns": plot(
            "returns", fitted, "Returns by time at liberty, of the fish followed for so long."
        ),
        "holdings": Table(lambda: tables.holdings(programme), "What the data hold.", 0),
        "follow-up": answer.follow_up(programme),
        "timeline": plot(
            "timeline", programme.records.dated, "Releases and returns in each month."
        ),
        "liberty": plot(
            "liberty", fish.days_at_liberty.notna().any(), "Times at liberty, and any lengths."
        ),
        "movements": plot(
            "movements",
            len(tables.distances(fish)),
            "Straight lines from release (triangles) to recapture, and their lengths.",
        ),
        "fishing": plot(
            "fishing",
            any(stock.has_periods for stock in fitted),
            "F in each period, with 95% intervals. The dotted line is the preferred mean.",
            result,
        ),
        "gaps": Table(lambda: answer.gaps(programme, result), "What these data cannot tell."),
    }
