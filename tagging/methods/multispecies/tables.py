"""Tables with headers for a reader, and the rows of estimates.csv."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.attrition.fit import Interval
from tagging.methods.estimates import Estimate
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.declarations import Declaration
from tagging.methods.multispecies.fit import ModelFit
from tagging.methods.multispecies.places import Place, Within
from tagging.models.seasonal import QUANTITIES
from tagging.text import interval, joined

#: The model of the preferred estimates.
WITHIN = "within place"
FEWEST_RETURNS, MOST_DISPERSED = 30, 4
SYMBOLS = dict(zip(QUANTITIES, ("α", "A", "F", "k", "φ"), strict=True)) | {"total_mortality": "Z"}
_UNITS = dict(
    zip(
        SYMBOLS,
        ("proportion", "per year", "per year", "proportion", "radians", "per year"),
        strict=True,
    )
)


def strata(counts: Counts) -> pd.DataFrame:
    """Releases and returns by stratum."""
    table = counts.strata.rename(columns=str.capitalize)
    table["Released"], table["Returned"] = counts.released, counts.returned
    if counts.undated.any():
        table["Undated"] = counts.undated
    table[f"Within {counts.months} months"] = counts.recovered.sum(axis=1).round()
    table["In month 1 (% of those)"] = 100 * counts.recovered[:, 0] / counts.recovered.sum(axis=1)
    return table


def models(declarations: Mapping[str, Declaration]) -> pd.DataFrame:
    """What each quantity varies by, model by model."""
    return pd.DataFrame(
        {"Model": name}
        | {
            SYMBOLS[quantity]: (", ".join(labels[quantity]) or "shared")
            if quantity in labels
            else "no season"
            for quantity in QUANTITIES
        }
        for name, labels in declarations.items()
    )


def ranking(comparison: Comparison) -> pd.DataFrame:
    """QAICc and weights, with the record of each search."""
    table = comparison.ranking.set_axis(["K", "−logL", "QAICc", "ΔQAICc", "Weight"], axis=1)
    fits = [comparison.fits[model] for model in table.index]
    table["Starts at best"] = [f"{fit.hits} of {len(fit.ends)}" for fit in fits]
    table["Status"] = list(map(_status, fits))
    return table.rename_axis("Model")


def _status(fit: ModelFit) -> str:
    notes = ["not converged"] * (not fit.converged)
    for flags, words in ((fit.at_bound, "on a bound"), (fit.unidentified, "not identifiable")):
        notes += [f"{flags.sum()} {words}"] * bool(flags.any())
    return ", ".join(notes) or "converged"


def _headed(parameter: str) -> str:
    unit = _UNITS[parameter]
    return SYMBOLS[parameter] + ("" if unit == "proportion" else f" ({unit})")


def parameters(comparison: Comparison, model: str) -> pd.DataFrame:
    """One model's estimates and intervals."""
    found = comparison.parameters(model)
    note = np.select([found.unidentified, found.at_bound], ["not identifiable", "on a bound"], "")
    table = found[["parameter", "group", "estimate", "lower", "upper"]].assign(
        parameter=found.parameter.map(_headed), note=note
    )
    return table.set_axis(
        ["Parameter", "Applies to", "Estimate", "Lower 95%", "Upper 95%", "Note"], axis=1
    )


def all_parameters(comparison: Comparison) -> pd.DataFrame:
    """Every model's estimates by stratum; † marks a bound, ‡ a flat likelihood."""
    rows = []
    for model in comparison.ranking.index:
        fit = comparison.fits[model]
        marks = np.where(fit.unidentified, " ‡", np.where(fit.at_bound, " †", ""))
        for name, values, index in zip(
            comparison.counts.names, fit.quantities, fit.layout.index, strict=True
        ):
            cells = [
                f"{v:.2f}{marks[i]}" if i >= 0 else "–" for v, i in zip(values, index, strict=True)
            ]
            rows.append((model, name, *cells))
    return pd.DataFrame(rows, columns=["Model", "Stratum", *map(_headed, QUANTITIES)])


def total_mortality(comparison: Comparison) -> pd.DataFrame:
    """The averaged Z with its unconditional interval, then Z by model."""
    z = comparison.total_mortality
    table = pd.DataFrame(list(comparison.cells), columns=["Species", "Period"])
    average = z.loc[z.model == "average", ["estimate", "lower", "upper"]]
    table[["Average", "Lower 95%", "Upper 95%"]] = average.to_numpy()
    for model in comparison.fits:
        table[f"Model {model}"] = z.estimate[z.model == model].to_numpy()
    return table


def both_ratios(within: Within, comparison: Comparison) -> pd.DataFrame:
    """Each ratio within place, beside the average of the models that share rates."""
    average = comparison.ratios.query("model == 'average'").set_index(
        ["species", "since", "period"]
    )
    pooled = {key: interval(*row) for key, row in average[[*Interval._fields]].iterrows()}
    table = pd.DataFrame(
        {
            "Species": change.species,
            "Periods": f"{change.since} to {change.period}",
            "Places": joined(place.counts.strata.location[0] for place in change.places),
            "Within place": _shown(
                change.ratio, status(change.ratio, change.places, change.returns)
            ),
            "Without the first month": _shown(change.mixed, status(change.mixed, (), np.inf))
            if change.mixed
            else "",
            "Extra tag loss, per year": interval(*change.tag_loss) if change.tag_loss else "",
            "Model average": pooled.get(change[:3], "–"),
        }
        for change in within.changes
    )
    return table.loc[:, ~table.isin(["", "all"]).all()]


def places(within: Within) -> pd.DataFrame:
    """Z in each species, place, period and tag type."""
    table = pd.DataFrame(
        {name.replace("_", " ").capitalize(): label for name, label in labels.items()}
        | {
            "Returns": round(returns),
            "Z (95% interval)": _shown(z, doubt := status(z, [place], returns)),
            "Status": doubt.replace("-", " "),
        }
        for place in within.places
        for (_, labels), z, returns in zip(
            place.counts.strata.iterrows(), place.intervals, place.returns, strict=True
        )
    )
    return table.loc[:, ~table.isin(["all"]).all()]


def _shown(found: Interval, doubt: str) -> str:
    return "–" if doubt in ("not-identifiable", "not-converged") else interval(*found)


def status(found: Interval, places: Sequence[Place], returns: float) -> str:
    """The status of an estimate that rests on these places and returns."""
    if not all(place.fit.converged for place in places):
        return "not-converged"
    if not found.upper < 10 * found.lower:
        return "not-identifiable"
    if returns < FEWEST_RETURNS:
        return "few-tags"
    return "poor-fit" if any(place.goodness.c_hat > MOST_DISPERSED for place in places) else "ok"


def preferred(within: Within) -> list[Estimate]:
    """The rows of the comparison within place. Beside ratios, only a sound Z is preferred.

    A Z is indexed by its period, then by its place and tag type where there are several.
    """
    rows = [
        Estimate(
            c.species, WITHIN, "mle", "total_mortality_ratio", *c.ratio, "ratio", c.period, True
        )._replace(status=status(c.ratio, c.places, c.returns))
        for c in within.changes
    ]
    labels = ["period", "location", "tag_type"]
    varying = [n for n in labels if len({x for p in within.places for x in p.counts.strata[n]}) > 1]
    for place in within.places:
        strata = place.counts.strata.to_dict("records")
        for stratum, z, returns in zip(strata, place.intervals, place.returns, strict=True):
            named = (
                stratum[n] for n in labels if n in ["period", *varying] and stratum[n] != "all"
            )
            doubt, index = status(z, [place], returns), ", ".join(named) or "all"
            row = Estimate(
                stratum["species"], WITHIN, "mle", "total_mortality", *z, "per year", index
            )
            rows.append(row._replace(preferred=doubt == "ok" or not within.changes, status=doubt))
    return rows


def profile_limits(limits: pd.DataFrame) -> pd.DataFrame:
    """Z, A and F side by side, each with its profile interval."""
    return pd.DataFrame(
        {"Species": species, "Period": period}
        | {_headed(r.parameter): interval(r.estimate, r.lower, r.upper) for r in group.itertuples()}
        for (species, period), group in limits.groupby(["species", "period"], sort=False)
    )


def estimates(comparison: Comparison, limits: pd.DataFrame) -> list[Estimate]:
    """Every estimate of the models. `group` is the species, or `all` for what species share."""

    def row(group: str, model: str, method: str, name: str, index: str, found: Any) -> Estimate:
        numbers, unit = (found.estimate, found.lower, found.upper), _UNITS.get(name, "ratio")
        flat = getattr(found, "unidentified", False) or found.upper == np.inf
        doubt = "on-bound" if getattr(found, "at_bound", False) else "ok"
        return Estimate(
            group,
            model,
            method,
            name,
            *numbers,
            unit,
            index,
            False,
            "not-identifiable" if flat else doubt,
        )

    whole = {"c_hat": comparison.c_hat, "sample_size": comparison.sample_size}
    rows = [Estimate("all", comparison.fullest, "mle", *each) for each in whole.items()]
    for model, fit in comparison.fits.items():
        summary = dict(comparison.ranking.loc[model].drop("delta"))
        summary |= {"starts_at_best": fit.hits, "converged": int(fit.converged)}
        rows += [Estimate("all", model, "mle", *each) for each in summary.items()]
        for found, stratum in zip(
            comparison.parameters(model).itertuples(), fit.layout.rows, strict=True
        ):
            labels = comparison.counts.strata.iloc[stratum]
            varies_by = fit.layout.declaration[found.parameter]
            group = labels.species if "species" in varies_by else "all"
            index = ", ".join(labels[label] for label in varies_by if label != "species")
            rows.append(row(group, model, "mle", found.parameter, index, found))
    for name, table in {
        "total_mortality": comparison.total_mortality,
        "total_mortality_ratio": comparison.ratios,
    }.items():
        rows += [row(z.species, z.model, "mle", name, z.period, z) for z in table.itertuples()]
    return rows + [
        row(z.species, comparison.best, "profile", z.parameter, z.period, z)
        for z in limits.itertuples()
    ]
