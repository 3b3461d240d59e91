"""The paper's dates, gears and rates."""

from typing import Any

from tagging.methods.sintag.records import month_number
from tagging.papers import published
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE

FIRST_RELEASE, LAST_RELEASE = month_number("2005-05"), month_number("2007-08")
#: The two meetings of 2008, and the month in which the paper's projection ends.
DATES = tuple(month_number(label) for label in ("2008-06", "2008-10", "2009-09"))
#: The gear whose few returns the paper asks about.
TARGET = {"YFT": LONGLINE, "BET": LONGLINE, "SKJ": BAITBOAT}


def _printed(species: str) -> dict[str, Any]:
    curve, mortality, rates = (
        table[table["species"] == species].drop(columns="species")
        for table in (
            published("sintag", f"input-{name}") for name in ("growth", "table1", "table2")
        )
    )
    by_year = rates.astype(float).astype({"year": int}).set_index("year").to_dict()
    ages, natural = mortality.astype(float).to_numpy().T.tolist()
    return {
        "growth": {name: float(value) for name, value in curve.iloc[0][1:].items() if value},
        "natural_mortality": {"ages": ages, "rates": natural},
        **by_year,
    }


#: Growth, M, retention and reporting by species, in the form of the options.
BUILT_IN = {species: _printed(species) for species in TARGET}
