"""Who should be catching the tagged fish, and what the longliners' few returns imply."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from tagging.methods import fleets
from tagging.methods.sintag.stock import Stock, raised
from tagging.papers import published
from tagging.papers.indian_ocean import LONGLINE, PURSE_SEINE
from tagging.papers.sintag.constants import DATES, END, TARGET

TABLE4 = published("sintag", "table4", "species", "gear")


def table4() -> pd.DataFrame:
    """Table 4 as numbers, with the tags per million fish worked out again."""
    table = TABLE4.astype(float)
    return table.assign(per_million=1e6 * table.recoveries / table.catch)


def relative_longline_reporting() -> pd.DataFrame:
    """Longline over purse-seine tags per fish caught, with exact 95% limits for Poisson counts."""
    longline, seine = (table4().xs(gear, level="gear") for gear in (LONGLINE, PURSE_SEINE))
    ours, theirs = longline.recoveries, seine.recoveries
    shares = pd.DataFrame(
        {
            "estimate": ours / (ours + theirs),
            "lower": betaincinv(ours, theirs + 1, 0.025),
            "upper": betaincinv(ours + 1, theirs, 0.975),
        }
    )
    return (shares / (1 - shares)).mul(seine.catch / longline.catch, axis=0)


def with_longline_reporting(stocks: list[Stock]) -> pd.DataFrame:
    """The survivors of September 2009 if longliners report as seldom as Table 4 implies."""
    relative = relative_longline_reporting().estimate
    rows = []
    for stock in stocks:
        if stock.name in relative:
            caught = stock.model.recaptures.query(f"month <= {END}").copy()
            longline = caught.fleet == LONGLINE
            if not fleets.match(stock.by_fleet, [LONGLINE]):
                caught.loc[longline, "reporting"] *= relative[stock.name]
            models = stock.model, replace(stock.model, recaptures=caught)
            alive = (model.project(END).account.alive[END] for model in models)
            rows.append((stock.name, *alive, raised(caught) @ longline))
    columns = ["Species", "Alive", "Alive with low longline reporting", "Longline captures implied"]
    return pd.DataFrame(rows, columns=columns)


def captures(stocks: list[Stock]) -> pd.DataFrame:
    """Each gear's expected captures of tagged fish up to September 2009, and its recaptures.

    ``relative`` is recaptures per expected capture, over the same for purse seiners. It is missing
    for a gear with no recaptures on record, which the file may simply leave out.
    """
    tables = {}
    for stock in stocks:
        assert stock.fishery
        table = stock.fishery.expected_captures(stock.model.project(END)).to_frame("expected")
        caught = stock.tags.recaptures.query(f"month <= {END}")
        table["returned"] = caught.groupby("fleet").number.sum()
        rate = table.returned / table.expected
        table["relative"] = rate / rate[PURSE_SEINE]
        order = dict.fromkeys([TARGET[stock.name], PURSE_SEINE, *table.index])
        tables[stock.name] = table.reindex(order)
    return pd.concat(tables, names=["species", "gear"])


def trough(sizes: pd.Series) -> float | None:
    """The length (cm) of the deepest trough in a gear's catch; None if it has one mode."""
    depth = np.minimum(sizes.cummax(), sizes[::-1].cummax()[::-1]) - sizes
    return depth.idxmax() if depth.any() else None


def shares_in_target_sizes(stocks: list[Stock]) -> pd.DataFrame:
    """The share of survivors within the target gear's sizes, species by the paper's dates."""
    shares = {
        stock.name: stock.model.project(END).share_between(*stock.ranges[TARGET[stock.name]])
        for stock in stocks
    }
    return pd.DataFrame(shares, DATES).T.fillna(0)
