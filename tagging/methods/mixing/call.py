"""``fit_mixing``."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods import by_species, estimates
from tagging.methods.checks import Check, about, enough
from tagging.methods.estimates import Estimate
from tagging.methods.mixing import decline, places
from tagging.methods.mixing.options import Options
from tagging.methods.options import method
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.returns import records
from tagging.methods.returns.call import NAMES
from tagging.text import figures, species_name

#: Places differ if more than this share of the comparisons have a p below the level.
_MOST_DIFFERING = 0.25
_LEVEL = 0.01
_METHODS = (
    "Returns were counted by month of release and time at liberty, and fitted with constant M and "
    "a negative binomial likelihood. For each mixing period, the earlier returns were divided by "
    "the reporting rate and taken off the releases. The period recommended is the shortest after "
    "which Z changed by no more than 5% or three standard errors, provided that Z still had a CV "
    "below 15% as long again, and at least 90 days, later. Places of recapture were compared by "
    "χ², divided by the mean number of fish caught together. A period was refused if they still "
    "differed (p < 0.01) in over a quarter of the comparisons."
)


class Part(NamedTuple):
    """What was found of one species."""

    answer: str
    rows: list[Estimate]
    checks: list[Check]
    places: pd.DataFrame
    set_aside: pd.DataFrame


@method(Options, ["fish"])
def fit_mixing(data: Dataset, options: Options) -> Result:
    """Find how long tagged fish take to mix, or that their returns show no such time.

    Z and F are fitted with ever more of the first days left out, and the period recommended is the
    shortest after which Z stays level. Any positions show whether releases come to be caught in the
    same places. Species are fitted apart.

    >>> import numpy as np, pandas as pd, tagging
    >>> days = -365 * np.log(np.linspace(1, 0, 3000, endpoint=False))  # A steady Z of 1.
    >>> fish = pd.DataFrame({"days_at_liberty": [*days, *[None] * 7000]})
    >>> fish["release_date"] = "2020-01-01"
    >>> tagging.fit_mixing(fish).estimate("mixing_days").estimate
    0.0
    """
    catch = places.read_catch(options.catch, options.cell_degrees) if options.catch else None
    fish = by_species.select(data.tables["fish"], options.species)
    parts = [_part(own, data.name, options, catch) for _, own in fish.groupby("species")]
    rows = estimates.table(row for part in parts for row in part.rows)
    if options.reporting is None:
        rows = rows[~rows["parameter"].isin(["M", "F"])]
    return Result(
        "Mixing",
        [part.answer for part in parts],
        rows,
        [check for part in parts for check in part.checks],
        _exhibits(rows, pd.concat(part.places for part in parts)),
        names=NAMES | {"mixing_days": "Mixing period"},
        index_name="Days",
        set_aside=pd.concat(part.set_aside for part in parts).assign(file=data.name),
        methods=[_METHODS],
    )


def _exhibits(rows: pd.DataFrame, compared: pd.DataFrame) -> Exhibits:
    bands = "with 95% intervals. A hollow point has a status other than ok"
    return {
        "periods": Plot.of(
            "mixing",
            "by_days",
            f"Z and F against the days left out, {bands}. A dotted line marks any period that is "
            "recommended. F is drawn only with a reporting rate.",
            rows,
            "by-period",
            {"Z": "Z", "F": "F"},
            "Days left out",
            "Mortality (per year)",
            0,
        ),
        "excess": Plot.of(
            "mixing",
            "by_days",
            f"F over that on fish that have mixed, {bands}.",
            rows,
            "fading",
            {"F_excess": ""},
            "Step that starts on day",
            "F over F once mixed",
            1,
        ),
        "overlap": None
        if compared.empty
        else Plot.of(
            "mixing",
            "overlap",
            "The overlap of places of recapture. Hollow points differ by more than chance.",
            compared,
            _LEVEL,
        ),
        "places": "No two releases have enough returns with positions to be compared."
        if compared.empty
        else Table(
            compared,
            "Places compared. A cell is named by its south-west corner; p allows for schools.",
            2,
        ),
    }


def _part(fish: pd.DataFrame, file: str, options: Options, catch: pd.Series | None) -> Part:
    found = records.settled(records.of_fish(fish, file), decline.general_options(options))
    group = fish["species"].iloc[0]
    who = species_name(group, "the fish")
    returned = found.returns[found.returns["time"] < found.end]
    compared = places.compared(fish.iloc[returned.index], options.cell_degrees, catch)
    compared.insert(0, "Species", group)
    period = np.nan
    rows = []
    answer = f"There are too few returns of {who} to judge mixing."
    checks = [
        enough(returned["returned"].sum(), decline.FEWEST_RETURNS, "dated returns", "", "Returns")
    ]
    if checks[0].passed:
        counts, days = decline.counted(found, options)
        tried = decline.by_period(counts, days[days <= max(options.periods)], group)
        total = tried.query("parameter == 'Z'").set_index("index")
        level = dict(decline.plateaus(total))
        period = min((day for day in level if _of_places(compared, day).passed), default=np.nan)
        answer = _answer(who, period, total, level, compared)
        tried.loc[(tried["index"] < period) & (tried["status"] == "ok"), "status"] = "poor-fit"
        rows = [*estimates.each(tried), *decline.excess(counts, total.index, group)]
        if period in level:
            rows += _on_plateau(tried[tried["index"].isin([period, level[period]])])
        checks.append(
            Check(
                "Plateau",
                bool(level),
                f"Z is level from day {min(level)}." if level else "Z drifts, or is too uncertain.",
                "Z and F depend on the period chosen, so show them for several.",
            )
        )
    if len(compared):
        checks.append(_of_places(compared, period))
    elif period >= 0:
        checks.append(
            Check(
                "Places",
                False,
                "No places could be compared, so Z and F assume that a level Z means mixing.",
                "Give the positions of releases from two sites, or a catch.",
                "prior-driven",
                {"model": "plateau", "parameter": ["Z", "F"]},
            )
        )
    recommended = Estimate(
        group,
        "plateau",
        "mle",
        "mixing_days",
        period,
        unit="days",
        preferred=True,
        status="ok" if period >= 0 else "not-identifiable",
    )
    return Part(
        answer, [recommended, *rows], about(checks, group, group=group), compared, found.set_aside
    )


def _on_plateau(ends: pd.DataFrame) -> Iterator[Estimate]:
    """Z and F at the plateau's start. Some excess may be left, so intervals span both its ends."""
    for _, rows in ends.groupby("parameter", sort=False):
        yield next(estimates.each(rows))._replace(
            model="plateau",
            index="",
            preferred=True,
            lower=rows["lower"].min(),
            upper=rows["upper"].max(),
        )


def _answer(
    who: str, period: float, total: pd.DataFrame, level: dict[float, int], compared: pd.DataFrame
) -> str:
    caveat = "" if len(compared) else " But fish that stay apart can have a level Z too."
    if period > 0:
        return f"Leave out the first {period} days for {who}: after that Z stays level.{caveat}"
    if period == 0:
        return f"No returns of {who} need be left out: Z is level from the start.{caveat}"
    if level:
        return (
            f"No mixing period can be recommended for {who}: Z levels off, but releases are still "
            "caught in places of their own."
        )
    known = total["estimate"][total["status"] == "ok"]
    if len(known) < 2:
        return f"The returns of {who} are too few to show a plateau."
    return (
        f"No plateau is seen for {who}: Z lies between {figures(known.min())} and "
        f"{figures(known.max())} a year with up to {known.index[-1]} days left out."
    )


def _of_places(compared: pd.DataFrame, period: float) -> Check:
    """Judged after the period, but always on at least the later half of the comparisons."""
    start = np.fmin(period, compared["Days"].median())
    differ = compared["p"][compared["Days"] >= start] < _LEVEL
    return Check(
        "Places",
        differ.sum() <= _MOST_DIFFERING * len(differ),
        f"From day {start:.0f} on, places differ in {differ.sum()} of {len(differ)} comparisons.",
        "F on tagged fish may not be that on the stock. Fit areas, with movement.",
    )
