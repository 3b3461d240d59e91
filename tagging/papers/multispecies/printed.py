"""The paper's printed tables, as text."""

from collections.abc import Iterator
from typing import Any

from tagging.methods.multispecies.declarations import LABELS
from tagging.papers import published

TABLE_1 = published("multispecies", "table1")
#: The same, with the releases and recoveries of each stratum as numbers.
STRATA = TABLE_1.astype({"released": float, "recovered": float})
TABLE_2 = published("multispecies", "table2", "model")
TABLE_3 = published("multispecies", "table3", "model", *LABELS)
_TABLE_4 = published("multispecies", "table4", "model", "species")
_TEXT = published("multispecies", "text", "quantity")
#: Table 4's Z, by model, species and period.
TOTAL_MORTALITY = (
    _TABLE_4[["period_1", "period_2"]].set_axis(["1", "2"], axis=1).rename_axis(columns="period")
).stack()
#: Table 4's Z2/Z1, by species.
RATIOS = _TABLE_4.ratio["average"]


def printed_ratios() -> list[tuple[str, str, str]]:
    """Every printed Z2/Z1: species, value, source."""
    in_table = [(species, text, "Table 4") for species, text in RATIOS.items()]
    return [*in_table, *_TEXT.loc["ratio"].itertuples(index=False)]


def results(z: Any, ratios: Any, first: Any) -> Iterator[tuple[str, str, str, Any]]:
    """The name, source and text of each printed Z and ratio, with what we set beside it.

    That is taken from ``z`` by model, species and period, from ``ratios`` by species, and from
    ``first``, the averaged Z of period 1 in rising order.
    """
    for key, text in TOTAL_MORTALITY.items():
        model, species, period = key
        owner = "Averaged" if model == "average" else f"Model {model}:"
        yield f"{owner} Z, {species}, period {period}", "Table 4", text, z[key]
    for species, text, source in printed_ratios():
        yield f"Z2/Z1, {species}", source, text, ratios[species]
    for end, ours in {"lowest": first[0], "highest": first[-1]}.items():
        text = _TEXT.value[f"{end}_first_period"]
        yield f"The {end} averaged Z of period 1", "Results", text, ours
