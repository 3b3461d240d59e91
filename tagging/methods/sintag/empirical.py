"""Growth and natural mortality from the recaptures themselves, for a species that is given none."""

from typing import NamedTuple

import numpy as np

from tagging.inference.intervals import Interval, wald
from tagging.methods.growth.fit import fabens
from tagging.methods.returns import quantities
from tagging.methods.returns.fit import fitted
from tagging.methods.returns.options import Options
from tagging.methods.returns.records import Records
from tagging.methods.sintag.records import Tags

FEWEST_RECAPTURES = 20
#: With fewer recaptures than this, or an M that could be higher (per year), M is not estimated.
_FEWEST_FOR_DECLINE = 5
_HIGHEST_MORTALITY = 10.0


def growth(tags: Tags) -> tuple[float, float, np.ndarray] | None:
    """L∞, k and their covariance from the length increments (Fabens), if those determine them."""
    caught = tags.recaptures.dropna(subset="length")
    caught = caught.loc[caught.index.repeat(np.ceil(caught.number))]
    released = tags.releases.iloc[caught.release]
    years = (caught.time.values - released.time.values) / 12
    if np.sum(years > 0) < FEWEST_RECAPTURES:
        return None
    return fabens(released.length.values, years, caught.length.values)


class Decline(NamedTuple):
    """What the decline of the recaptures says of M and of the mean F, per year."""

    natural: float
    error: float
    fishing: float

    @property
    def interval(self) -> Interval:
        return Interval(*np.maximum(wald(self.natural, self.error), 0))


def decline(tags: Tags, captures: float) -> Decline | None:
    """M from the general model of tag returns; None if the recaptures do not determine it.

    Each batch has its own steady F, since unequal fishing would otherwise pass as a higher M.
    ``captures`` is the number caught that the recaptures stand for.
    """
    returned = tags.recaptures.number.sum()
    if returned < _FEWEST_FOR_DECLINE:
        return None
    releases = tags.releases.assign(
        released=tags.releases.number, species="all", release_area="all", line=0
    )
    returns = tags.recaptures.assign(returned=tags.recaptures.number)
    records = Records("The records", releases, returns, tags.end)
    declared = Options(
        step="quarter",
        natural_mortality="~ 1",
        fishing_mortality="~ re(batch)",
        reporting=min(returned / captures, 1),
        mixing_steps=0,
    )
    fit = fitted(records.without(releases.released <= 0, "no fish"), declared)
    natural, fishing = quantities.quantities(fit)[:2]
    found = Decline(natural.value, quantities.standard_errors(fit, [natural])[0], fishing.value)
    return found if fit.converged and found.interval.upper < _HIGHEST_MORTALITY else None
