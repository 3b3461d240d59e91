"""The rates to quote from a table of fish: those of ``programme``, which uses all that it holds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import estimates
from tagging.methods.checks import Check, none_of
from tagging.methods.result import Result
from tagging.methods.returns import quantities
from tagging.methods.tag_return.data import Tags
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.preferred import with_survival

#: A term of the programme that changes a rate by more than this share cannot be left out.
_LARGE_CHANGE = 0.15
#: The columns from which such terms come.
_KINDS = "area|latitude|length|tagger|condition"


def as_programme(data: Dataset, tags: Tags, options: Options) -> Result | None:
    """The programme's fit of the fish, under the same assumptions.

    It is None if that has no mortality, or would give neither the rates nor any term to check.
    """
    if data.kind != "fish":
        return None
    fish = data.tables["fish"]
    if need_a_matrix(tags, options) and fish.filter(regex=_KINDS).empty:
        return None
    # A matrix has no need of this, which loads most of the package.
    from tagging.methods.programme.call import fit_programme

    if options.initial_retention < 1 or options.shedding_rate:
        # What the user gives stands, whatever any double tags would say.
        fish = fish.assign(tags_recovered=np.nan)
    try:
        programme = fit_programme(
            replace(data, tables={"fish": fish}),
            species=options.species,
            seed=options.seed,
            study_end=options.end,
            mixing_days=options.days_unmixed,
            reporting=float(np.mean(tags.assumed.reporting_rate)) if options.reporting else None,
            reporting_sd=options.reporting_sd if options.reporting else None,
            initial_retention=options.initial_retention,
            shedding_rate=options.shedding_rate,
        )
    except InputError:
        return None
    return programme if programme.details.fitted else None


def need_a_matrix(tags: Tags, options: Options) -> bool:
    """Whether the data or the options call for something that the programme lacks."""
    return (
        tags.timed.some_let_go
        or tags.timed.aged
        or bool(options.blocks or options.c_hat)
        or list(options.season) != [0, 1]
        or not isinstance(options.reporting, float | None)
    )


def preferred(programme: Result, years: np.ndarray) -> tuple[pd.DataFrame, list[Check]]:
    """The programme's rates and checks, in this method's terms."""
    (mortality,) = programme.details.fitted.values()
    best = programme.estimate("Z")
    rows = programme.estimates.query("method == @best.method and parameter in ['F', 'M', 'Z']")
    natural, _, total, *levels = quantities.quantities(mortality.fit, hidden=["date", "season"])
    # A year's Z is its F with the mean M, and is no better than the mean Z.
    yearly = [
        total._replace(
            level=each.level.removeprefix("year "),
            value=each.value + natural.value,
            gradient=each.gradient + natural.gradient,
        )
        for each in levels
        if (each.parameter, each.variable) == ("F", "year")
    ]
    by_year = quantities.rows(mortality.fit, [total, *yearly], "", best.model, best.method)
    rows = pd.concat([rows, estimates.table(by_year[1:])], ignore_index=True)
    year = pd.to_numeric(rows["index"])
    rates = rows.assign(group="all", first=year.fillna(years[0]), last=year.fillna(years[-1]))
    checks = []
    for check in programme._checks:
        if check.where.get("method") == best.method:
            # There is one species, and what bears on Z bears on S.
            symbols = check.where["parameter"]
            where = {"parameter": [*symbols, "S"] if "Z" in symbols else symbols}
            checks.append(replace(check, where=where))
    return with_survival(rates.astype({"first": int, "last": int})), checks


def alike(programme: Result | None) -> Iterator[Check]:
    """Whether the fish are as alike as the models of a matrix assume."""
    for stock in programme.details.fitted if programme else ():
        changes = stock.effects.filter(regex="area|length|tagger", axis=0).abs().max(axis=1)
        yield none_of(
            "Kinds of fish",
            f"Terms that change the rates of programme by over {_LARGE_CHANGE:.0%}",
            changes.index[changes > _LARGE_CHANGE],
            "The models here leave them out: fit the kinds of fish apart, or use fit_returns.",
        )
