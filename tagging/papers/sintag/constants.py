"""The paper's dates, gears and rates."""

from tagging.methods.sintag.records import month_number
from tagging.papers import published
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE

FIRST_RELEASE, LAST_RELEASE = month_number("2005-05"), month_number("2007-08")
#: The two meetings of 2008, and the month in which the paper's projection ends.
DATES = tuple(map(month_number, ["2008-06", "2008-10", "2009-09"]))
END = DATES[-1]
#: The gear whose few returns the paper asks about.
TARGET = {"YFT": LONGLINE, "BET": LONGLINE, "SKJ": BAITBOAT}

#: The numbers in the paper's text, each as printed (``value``) and as a ``number``.
TEXT = published("sintag", "text")
TEXT["number"] = TEXT.value.str.replace(",", "").astype(float)
RELEASED = TEXT.query("quantity == 'released'").set_index("species")


def _printed(species: str) -> dict:
    curve, mortality, rates = (
        published("sintag", f"input-{name}", "species").loc[[species]]
        for name in ("growth", "table1", "table2")
    )
    ages, natural = mortality.astype(float).values.T.tolist()
    return {
        "growth": {name: float(value) for name, value in curve.iloc[0, 1:].items() if value},
        "natural_mortality": {"ages": ages, "rates": natural},
        **rates.set_index(rates.pop("year").astype(int)).astype(float).to_dict(),
    }


#: Growth, M, retention and reporting by species, in the form of the options.
BUILT_IN = {species: _printed(species) for species in TARGET}
