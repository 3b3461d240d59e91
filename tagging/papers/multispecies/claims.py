"""The paper's estimates beside those from the chapter's data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.chapter.claims import Claim, Holds, Margin, Untestable
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.tables import SYMBOLS
from tagging.papers.multispecies.printed import TABLE_1, TABLE_2, TABLE_3, results

# The paper prints no intervals. A rate, a weight and 1 − α are matched within a quarter of their
# value, k within a tenth of its range, and the phase within a month.
_RATE = Margin(relative=0.25)
_WEIGHT = Margin(relative=0.25, absolute=0.005)
_AMPLITUDE = Margin(absolute=0.1)
_PHASE = Margin(absolute=2 * np.pi / 12)
_NO_COUNTS = Untestable("It depends on the monthly counts, which the paper does not print")
_CHOSEN = Untestable("These dates were chosen because their totals come nearest to Table 1")


def data_claims(
    comparison: Comparison,
    alone: Comparison,
    records: pd.DataFrame | None,
    attrition: pd.DataFrame,
    basis: str,
) -> Iterator[Claim]:
    """Tables 1 to 4 and the text. `records` is `beside_table1()` where the records are at hand.

    α is little more than the share of tags not returned, so it is judged on `alone`, a fit to
    data that were not given Table 1's totals.
    """
    for place, row in TABLE_1.iterrows():
        for column in ("released", "recovered"):
            yield Claim(
                f"{column.capitalize()}: {row.species}, period {row.period}, {row.location}",
                "Table 1",
                row[column],
                None if records is None else int(records[f"{column}_records"][place]),
                basis,
                _CHOSEN if row.location == "Senegal" else Margin(relative=0.05),
                "Counted in the public records, every tag series included",
            )

    favourite = TABLE_2.index[0]
    rule = Holds(comparison.best == favourite, "it has the lowest QAICc")
    note = f"With our ĉ of {comparison.c_hat:.1f}; a larger ĉ favours smaller models"
    yield Claim("The best model", "Results", favourite, comparison.best, basis, rule, note)
    for model, row in TABLE_2.iterrows():
        ours = comparison.ranking.loc[model]
        name = f"Model {model}"
        yield Claim(f"{name}: −logL", "Table 2", row.nll, ours.nll, basis, _NO_COUNTS)
        yield Claim(f"{name}: QAICc", "Table 2", row.qaicc, ours.qaicc, basis, _NO_COUNTS)
        yield Claim(f"{name}: weight", "Table 2", row.weight, ours.weight, basis, _WEIGHT, note)

    for model, table in TABLE_3.groupby("model"):
        found = comparison.parameters(model)
        found = found.mask(found.parameter == "initial_loss", alone.parameters(model), axis=0)
        printed = table.iloc[comparison.fits[model].layout.rows]
        for ours, stratum in zip(found.itertuples(), printed.to_dict("records"), strict=True):
            yield _of_parameter(ours, stratum, basis)

    z = {
        (row.model, row.species, row.period): row for row in comparison.total_mortality.itertuples()
    }
    ratios = {
        row.species: row for row in comparison.ratios.query("model == 'average'").itertuples()
    }
    first = sorted((z["average", species, "1"] for species in ratios), key=lambda row: row.estimate)
    for name, source, text, ours in results(z, ratios, first):
        # An interval that spans more than a factor of ten can refute a value, but confirm none.
        testable = ours.upper < 10 * ours.lower or not ours.lower <= float(text) <= ours.upper
        yield Claim(name, source, text, ours.estimate, basis, _RATE, _interval(ours), testable)

    gaps = ", ".join(f"{delta:+.1f}" for delta in attrition.delta)
    yield Claim(
        "QAICc does not support one attrition rate for all species",
        "Summary",
        "a common rate is not supported",
        f"ΔQAICc of a common rate: {gaps}",
        basis,
        Holds(
            attrition.separate.all(),
            "QAICc prefers separate rates by more than 2 in every matched pair",
        ),
        "The paper adds that its data cannot settle whether attrition varies by species",
    )


def _of_parameter(ours: pd.Series, stratum: dict[str, str], basis: str) -> Claim:
    """One estimate of Table 3, whose row is ``stratum``.

    Ours can confirm it if our interval leaves out a good part of its range; for a rate, zero.
    """
    text = stratum[ours.parameter]
    printed = float(text)
    value = ours.estimate
    flipped = float(stratum["amplitude"]) < 0
    notes = [_interval(ours)]
    if ours.parameter == "initial_loss":
        rule = Margin(absolute=_RATE.relative * (1 - printed))
        narrow = 1 - ours.lower < 10 * (1 - ours.upper)
    elif ours.parameter == "amplitude":
        rule = _AMPLITUDE
        narrow = ours.upper - ours.lower < 0.5
        if flipped:
            printed = -printed
            value = -value
            notes.append("Ours is given the printed sign, which only shifts the phase")
    elif ours.parameter == "phase":
        rule = _PHASE
        narrow = ours.upper - ours.lower < np.pi
        value = np.unwrap([printed, value + np.pi * flipped])[1]
        notes = ["Ours is moved to the printed cycle and sign of k"]
    else:
        rule = _RATE
        narrow = ours.lower > 0
    if ours.at_bound:
        notes.append("Ours is on a bound")
    if ours.parameter == "initial_loss" and basis == "real-data":
        notes.append("From the records alone")
    excluded = rule is not _PHASE and not ours.lower <= printed <= ours.upper
    refuted = excluded and not rule.passes(text, value)
    testable = refuted or (narrow and ours.status != "not-identifiable")
    name = f"Model {ours.model}: {SYMBOLS[ours.parameter]}, {ours.applies_to}"
    return Claim(name, "Table 3", text, value, basis, rule, ". ".join(notes), testable)


def _interval(ours: pd.Series) -> str:
    return f"Our 95% interval is {ours.lower:.2f} to {ours.upper:.2f}"
