"""The paper's tables and the numbers in its text, as strings.

A row about a species or a size class has a label such as "BET" or "BET > 65 cm".
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tagging.methods.shedding.priors import INFORMATIVE
from tagging.papers import published

table = partial(published, "shedding")


def _labelled(*tables: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat(tables).fillna({"size": "", "method": INFORMATIVE})
    return rows.set_axis((rows.species + " " + rows["size"]).str.strip())


RELEASES = table("table1", "species")
POSITIONS = table("table3", "model")
ESTIMATES = _labelled(
    table("table4").assign(source="Table 4"), table("table6").assign(source="Table 6")
)
LOST = _labelled(table("table5").assign(source="Table 5"), table("table7").assign(source="Table 7"))
_TEXT = _labelled(table("text"))
#: The numbers of ``ESTIMATES`` by maximum likelihood, and under the informative priors.
MAXIMA, MEANS = (
    ESTIMATES[ESTIMATES.method == method].filter(regex="alpha|lambda|tag").astype(float)
    for method in ("mle", INFORMATIVE)
)
#: The latter for whole species.
SPECIES_MEANS = MEANS.loc[MAXIMA.index]
#: The two-tag and one-tag fish of each species in Table 4.
FITTED = MAXIMA.filter(like="tag").astype(int)
TOTAL_FITTED = FITTED.values.sum()
#: Half the last printed digit of an estimate.
HALF_DIGIT = 0.0005


def text(quantity: str) -> Iterator:
    """The rows of the paper's prose that give one quantity."""
    return _TEXT[_TEXT.quantity == quantity].itertuples()
