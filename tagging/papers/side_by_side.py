"""The five studies side by side: mortality, shedding and reporting, published and ours."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tagging.chapter import results
from tagging.papers import published
from tagging.text import read_csv

MORTALITY = "Natural mortality"
RETENTION = "Tags kept at release"
SHEDDING = "Continuous shedding"
REPORTING = "Reporting"
YES, CARE, NO = "Yes", "With care", "No"

#: An estimate is too loose to lean on if its upper limit exceeds this many times its lower limit.
WIDEST = 2.0


class Value(NamedTuple):
    """An estimate with its 95% interval, where it has one."""

    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @classmethod
    def of(cls, row: pd.Series, *columns: str) -> "Value":
        return cls(*(float(row[column] or "nan") for column in columns or cls._fields))


@dataclass(frozen=True)
class Entry:
    """One quantity of one study for one species."""

    quantity: str
    species: str
    study: str
    published: Value
    ours: Value = Value()  # noqa: RUF009
    #: Why our estimate cannot be used at all, and why it needs care.
    fault: str = ""
    caveat: str = ""
    #: Whether the paper took its value from elsewhere.
    assumed: bool = False
    simulated: bool = False

    @property
    def judgement(self) -> tuple[str, str]:
        """Whether an assessment could lean on our estimate, and why."""
        if math.isnan(self.ours.estimate):
            return "", "not estimated in this study"
        if self.simulated:
            return "", "simulated data are not judged"
        if self.fault:
            return NO, self.fault
        if math.isnan(self.ours.lower):
            return NO, "; ".join(filter(None, ["it has no interval", self.caveat]))
        if not self.ours.upper <= WIDEST * self.ours.lower:
            return NO, "too imprecise"
        return (CARE, self.caveat) if self.caveat else (YES, "")


def entries(runs: Mapping[str, Path], simulated: set[str]) -> list[Entry]:
    """The entries of those analyses, by name, that have a run on public or simulated data."""
    readers = {
        "betyp-attrition": _betyp,
        "multispecies": _multispecies,
        "brownie-petersen": _brownie_petersen,
        "shedding": _shedding,
        "sintag": _sintag,
    }
    return [
        Entry(**{**vars(entry), "simulated": name in simulated})
        for name, reader in readers.items()
        if name in runs
        for entry in reader(runs[name])
    ]


def _rows(frame: pd.DataFrame, **labels: str) -> list[pd.Series]:
    chosen = frame[list(labels)].eq(pd.Series(labels)).all(axis=1)
    return [row for _, row in frame[chosen].iterrows()]


def _betyp(run: Path) -> Iterator[Entry]:
    (theirs,) = _rows(published("betyp-attrition", "table1"), parameter="M")
    for ours in _rows(results.estimates(run), model="free-F", method="bootstrap", parameter="M"):
        yield Entry(
            MORTALITY,
            ours["group"],
            "Betyp, Atlantic",
            Value.of(theirs, "mean", "lower", "upper"),
            _ours(ours),
            fault="not identifiable" * ("not identifiable" in ours["unit"]),
        )


def _multispecies(run: Path) -> Iterator[Entry]:
    table = published("multispecies", "table3")
    for ours in _rows(results.estimates(run), model="B", parameter="attrition"):
        for theirs in _rows(table, model="B", species=ours["group"])[:1]:
            yield Entry(
                MORTALITY,
                ours["group"],
                "Multispecies attrition, Atlantic",
                Value.of(theirs, "attrition"),
                _ours(ours),
                fault="on its bound of 0" * (ours["estimate"] == 0),
                caveat="includes emigration",
            )


def _brownie_petersen(run: Path) -> Iterator[Entry]:
    estimates = results.estimates(run)
    bands = read_csv(run / "tables" / "natural-mortality.csv")
    study = "Brownie-Petersen, Indian"
    for species in estimates.loc[estimates["parameter"] == "M", "group"].unique():
        own = estimates[estimates["group"] == species]
        (rhat,), (ess,) = (_rows(own, parameter=name) for name in ("max_rhat", "min_ess"))
        unconverged = "not converged" * (not (rhat["estimate"] <= 1.01 and ess["estimate"] >= 400))
        (excess,) = _rows(own, parameter="overdispersion")
        weaknesses = ["includes unmodelled fishing", "the catch is not independent"]
        weaknesses += ["the interval ignores overdispersion"] * bool(excess["estimate"] > WIDEST)
        main = own.loc[own["parameter"] == "M", "estimate"]
        other = own.loc[
            (own["parameter"] == "M_refit") & (own["model"] == "fishing-prior"), "estimate"
        ]
        weaknesses += ["the prior on F raises it"] * bool(main.mean() > other.mean())
        deciders = bands.loc[bands["Species"] == species, "Set by"]
        for ours, decider in zip(_rows(own, parameter="M"), deciders, strict=True):
            fits = own[own["parameter"].isin(["M", "M_refit"]) & (own["index"] == ours["index"])]
            least, most = fits["estimate"].min(), fits["estimate"].max()
            spread = f"refits give {least:.2f} to {most:.2f}"
            faults = [unconverged, _held(ours, decider, fits[fits["model"] == "unordered"])]
            faults.append(spread * bool(most > WIDEST * least))
            yield Entry(
                MORTALITY,
                species,
                f"{study}, age {ours['index']}",
                Value(),
                _ours(ours),
                fault="; ".join(filter(None, faults)),
                caveat="; ".join([spread] * (len(fits) > 1) + weaknesses),
            )
        for theirs in _rows(published("brownie-petersen", "input-table2"), species=species):
            for quantity, column in ((RETENTION, "initial_retention"), (SHEDDING, "shedding_rate")):
                yield Entry(quantity, species, study, Value.of(theirs, column), assumed=True)
        outside = published("brownie-petersen", "input-table4")
        for ours in _rows(own, parameter="reporting_rate"):
            for theirs in _rows(outside, fleet=ours["index"]):
                rate, sd = (float(theirs[c]) / 100 for c in ("rate_percent", "sd_percent"))
                pulled = abs(ours["estimate"] - rate) > 3 * sd
                yield Entry(
                    REPORTING,
                    species,
                    f"{study}, {ours['index']}",
                    Value(rate, rate - 1.96 * sd, rate + 1.96 * sd),
                    _ours(ours),
                    fault=unconverged or "conflicts with the outside estimate" * pulled,
                    caveat="rests on the outside estimate",
                    assumed=True,
                )


def _held(ours: pd.Series, decider: str, unordered: pd.DataFrame) -> str:
    """What in the prior holds an M. A refit with no ordering is the better judge of that part."""
    if len(unordered) and decider in ("data", "the ordering"):
        moved = not ours["lower"] <= unordered["estimate"].iloc[0] <= ours["upper"]
        decider = "the ordering" if moved else "data"
    return f"held by {decider}" * (decider != "data")


def _shedding(run: Path) -> Iterator[Entry]:
    estimates, method = results.estimates(run), "bayes-informative"
    caveats = {
        RETENTION: "from records before their final checks; deaths from tagging are not seen",
        SHEDDING: "from the first year at liberty only",
    }
    for quantity, name in ((RETENTION, "alpha"), (SHEDDING, "lambda")):
        for ours in _rows(estimates, model="A1", method=method, parameter=name):
            table = published("shedding", "table4")
            for theirs in _rows(table, species=ours["group"], method=method):
                yield Entry(
                    quantity,
                    ours["group"],
                    "Double tags, Atlantic",
                    Value.of(theirs, name, f"{name}_lower", f"{name}_upper"),
                    _ours(ours),
                    caveat=caveats[quantity],
                )


def _sintag(run: Path) -> Iterator[Entry]:
    for species, rows in published("sintag", "input-table1").groupby("species", sort=False):
        rates = list(rows["natural_mortality"].astype(float))
        for stage, rate in zip([", young", ", older"] if rates[1:] else [""], rates, strict=True):
            yield Entry(
                MORTALITY, str(species), f"SINTAG, Indian{stage}", Value(rate), assumed=True
            )
    rates = results.estimates(run).query("parameter == 'relative_reporting_rate'")
    for ours in _rows(rates, model="full", index="longline"):
        implied = _rows(rates, model="table-4", group=ours["group"])
        yield Entry(
            REPORTING,
            ours["group"],
            "SINTAG, Indian, longline over purse seine",
            _ours(implied[0]) if implied else Value(),
            _ours(ours),
            caveat="mixes reporting with where the tagged fish swim",
        )


def _ours(row: pd.Series) -> Value:
    return Value(row["estimate"], row["lower"], row["upper"])
