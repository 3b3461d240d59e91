"""``fit_programme``."""

from functools import partial

import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods.describe.call import describe
from tagging.methods.options import method
from tagging.methods.programme import answer, parts, tables
from tagging.methods.programme.checks import checks
from tagging.methods.programme.options import Options
from tagging.methods.result import Exhibits, Plot, Result, Table


class _Report(Result):
    """Its first table has a column for each species."""

    def _headline(self) -> pd.DataFrame:
        return tables.side_by_side(self.preferred)


@method(Options, ["fish"])
def fit_programme(data: Dataset, options: Options) -> Result:
    """Everything that a table of tagged fish can tell, for each species.

    Growth comes from lengths, shedding from double tags, and reporting from rewards or seeded
    tags. M and F are then fitted with their uncertainty, and with whatever the file holds of areas,
    lengths and taggers. Without a reporting rate only their sum Z is. The table ``terms`` says
    what each term did, and ``gaps`` what the data cannot tell. The result can be passed to other
    methods as ``programme``, ``growth`` or ``reporting``.

    >>> import pandas as pd, tagging
    >>> from tagging.methods.simulate import Ocean, simulate
    >>> days = pd.date_range("2018-01-15", periods=12, freq="3MS")
    >>> releases = pd.DataFrame({"release_date": days, "released": 400})
    >>> fish = simulate(releases, Ocean(0.4, 0.3, reporting=0.6), 1, end="2022-12-31").fish
    >>> natural = tagging.fit_programme(fish.drop(columns="line"), reporting=0.6).estimate("M")
    >>> natural.lower < 0.4 < natural.upper
    True
    """
    programme = parts.run(data, options)
    if not programme.fitted and not programme.results:
        reasons = {f"Mortality{stock.label}": stock.reason for stock in programme.stocks[:3]}
        reasons |= {name.capitalize(): text for name, text in programme.refusals.items()}
        if programme.records.fish.recapture_length.isna().all():
            reasons["Growth"] = "No fish has a length at recapture."
        listed = " ".join(f"{name}: {text}" for name, text in reasons.items())
        raise InputError(f"{data.name}: nothing can be estimated. {listed}")
    names = {"movement": "Chance of moving in a month"}
    aside = [programme.records.set_aside]
    for name, part in programme.results.items():
        names |= part._names
        reason = f"not used for {name}: " + part.set_aside.reason.astype(str)
        aside.append(part.set_aside.assign(reason=reason))
    return _Report(
        "Tagging programme",
        partial(answer.answer, programme),
        tables.estimates(programme),
        checks(programme),
        partial(_exhibits, programme, options),
        names=names | tables.WORDS,
        summary={"parameter": list(tables.WORDS)},
        set_aside=pd.concat(aside, ignore_index=True),
        supplies=partial(tables.supplies, programme, options),
        methods=answer.methods(programme),
        details=programme,
    )


def _exhibits(programme: parts.Programme, options: Options, result: Result) -> Exhibits:
    lead = answer.leading_method(programme, result)
    exhibits: Exhibits = dict.fromkeys([lead, "returns", "fishing", "terms", "formulas"])
    for name in ("growth", "shedding", "reporting"):
        part = programme.shown.get(name)
        exhibits[f"{name}-answer"] = " ".join(part.answer[name == lead :]) if part else None
        exhibits[name] = part._exhibits[part.plots[0]] if part and part.plots else None
    if programme.fitted:
        caption = "Returns by time at liberty, of the fish followed for so long."
        exhibits["returns"] = Plot.of("programme", "returns", caption, programme)
        caption = "About how much each term changed the estimate, with the other terms kept."
        exhibits["formulas"] = Table(partial(tables.formulas, programme), "The model's formulas.")
        exhibits["terms"] = Table(partial(tables.terms, programme), caption, 0)
    fishing = result.estimates.query("parameter == 'F' and method == 'joint'")
    if not fishing["preferred"].all():
        caption = "F in each year, with 95% intervals. The dotted line is the preferred mean."
        exhibits["fishing"] = Plot.of("programme", "fishing", caption, programme, fishing)
    fish = programme.records.fish
    return exhibits | {
        "holdings": Table(partial(tables.holdings, programme), "What the data hold.", 0),
        "follow-up": answer.follow_up(programme),
        **describe(
            fish if programme.records.dated else fish.assign(release_date=None), options.areas
        ),
        "gaps": Table(partial(answer.gaps, programme, result), "What these data cannot tell."),
    }
