"""The preferred estimates: total mortality in each place, and its change within place."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.methods import follow_up
from tagging.methods.attrition.counts import tally
from tagging.methods.estimates import Estimate
from tagging.methods.multispecies.data import dated_returns, in_order
from tagging.methods.multispecies.declarations import LABELS
from tagging.methods.multispecies.options import Options
from tagging.methods.multispecies.places import Place
from tagging.methods.multispecies.series import recovered_only
from tagging.methods.multispecies.verdicts import WITHIN, Change, Level

KEY = [*LABELS, "tag_type"]


class Within:
    """The ``places`` of some labelled rows of fish, each Z in them, and the ``changes`` of Z."""

    def __init__(self, rows: pd.DataFrame, months: int, options: Options) -> None:
        tags = pd.Series(rows.get("tag_type", "all"), rows.index, "string").fillna("unknown")
        rows = rows.assign(tag_type=tags, days_followed=follow_up.days_known(rows))
        order = in_order(rows)
        lost = recovered_only(rows)
        #: The rows of tag series that hold no other fish.
        self.recovered_only = rows[lost]
        mixed = rows.days_at_liberty >= options.unmixed * follow_up.DAYS_PER_MONTH
        dated = dated_returns(rows.assign(count=rows["count"] * (mixed & ~lost)), KEY, months)
        unused = lost | (dated < options.minimum_returns)
        reason = np.where(
            lost[unused],
            "its tag series holds only recovered fish",
            f"its stratum and tag type have fewer than {options.minimum_returns} dated returns",
        )
        reason = reason + " (left out of the preferred estimates)"
        self.set_aside = rows.loc[unused, ["line"]].assign(reason=reason)

        used = rows[~unused & (rows["count"] > 0)]
        used = used.iloc[np.lexsort([used.tag_type, used.period.map(order.index)])]
        strata = used.groupby(KEY, sort=False, as_index=False).days_followed.max()
        if len(used):
            whole = tally(used, KEY, 2 * months)
        self.places = []
        self.changes = []
        for species, fish in rows.groupby("species", sort=False):
            own = strata[strata.species == species]
            places = [Place(whole, each, months, options) for _, each in own.groupby("location")]
            periods = sorted(fish.period.unique(), key=order.index)
            if own.period.nunique() > 1:
                periods = periods[periods.index(own.period.iloc[0]) :]
            sound = fish[~lost[fish.index]]
            self.changes += [
                Change(species, periods[0], later, places, sound) for later in periods[1:]
            ]
            self.places += places
        if len({change.index for change in self.changes}) > 1:
            for change in self.changes:
                change.name += f" in period {change.index}"
        # A Z is indexed by its period, then by its place and tag type where there are several.
        varying = ["period", *(name for name in KEY[2:] if strata[name].nunique() > 1)]
        self.levels = [
            Level(place, row, varying) for place in self.places for row in place.strata.index
        ]

    def rows(self) -> Iterator[Estimate]:
        """The ratios, then each Z. Beside ratios, only a sound Z is preferred."""
        for each in [*self.changes, *self.levels]:
            preferred = each in self.changes or not (self.changes and each.troubles)
            yield Estimate(
                each.species,
                WITHIN,
                "mle",
                each.parameter,
                *each.found,
                each.unit,
                each.index,
                preferred,
                each.status,
            )
