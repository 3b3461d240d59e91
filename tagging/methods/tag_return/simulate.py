"""Tagged fish followed one by one, without the models' formulas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.methods.tag_return.data import Assumptions

Rate = float | Sequence[float]


def follow(
    rng: np.random.Generator,
    released: Sequence[int],
    fishing_mortality: Sequence[float],
    natural_mortality: Rate,
    tags: Assumptions,
    *,
    catch_and_release: Rate = 0.0,
    unmixed_factor: float = 1.0,
    young_factors: tuple[float, float] = (1.0, 1.0),
    school_size: int = 1,
    school_sd: float = 0.0,
    tagging_season: tuple[float, float] = (0.0, 0.0),
) -> pd.DataFrame:
    """Each fish's times of release and of return (NaN if none) in years, and if it was let go.

    Rates are per year, and given for each year. A fish draws how much of each hazard it can stand,
    and meets the one that runs out first. Until it has mixed, its capture rates are multiplied by
    ``unmixed_factor``; in its year of release, they and M are multiplied by ``young_factors``.
    A school is released together, and its capture rates share a gamma factor of SD ``school_sd``
    in each year.
    """
    years = len(fishing_mortality)
    # Hazards are summed over thousandths of a year.
    edges = np.arange(1000 * years + 1) / 1000
    clock = edges[1:] - 0.0005
    year, (opens, closes) = clock.astype(int), tags.season
    alive = np.full(years, catch_and_release)
    capture = np.asarray(fishing_mortality) + alive
    fishing = capture[year] * ((opens < clock % 1) & (clock % 1 < closes)) / (closes - opens)
    natural, reporting = (
        np.full(years, natural_mortality)[year],
        np.full(years, tags.reporting_rate),
    )
    found: list[list[np.ndarray]] = []
    for cohort, total in enumerate(released):
        size = school_size if school_size > 1 else max(total, 1)
        for count in np.diff([*range(0, total, size), total]):
            start = cohort + (rng.uniform(*tagging_season) if tagging_season[1] else 0)
            exposure = np.where(clock - start < tags.non_mixing, unmixed_factor, 1)
            if school_sd:
                exposure = exposure * rng.gamma(school_sd**-2, school_sd**2, years)[year]
            young = np.where(year == cohort, np.array(young_factors)[:, None], 1)
            caught, died, shed = (
                np.interp(
                    rng.standard_exponential(count),
                    np.append(0, np.cumsum(hazard * (clock > start))) / 1000,
                    edges,
                    right=np.inf,
                )
                for hazard in (
                    fishing * exposure * young[0],
                    natural * young[1],
                    tags.shedding_rate,
                )
            )
            seen = (rng.random(count) < tags.initial_retention) & (caught < np.minimum(died, shed))
            seen[seen] = (
                rng.random(seen.sum()) < reporting[np.asarray(caught, float)[seen].astype(int)]
            )
            found.append([np.full(count, start), np.where(seen, caught, np.nan)])
    starts, returns = map(np.concatenate, zip(*found, strict=True))
    let_go = rng.random(len(starts)) * capture[(when := np.nan_to_num(returns).astype(int))]
    return pd.DataFrame({"released": starts, "returned": returns, "alive": let_go < alive[when]})


def tallied(fish: pd.DataFrame, first_year: int, years: int) -> dict[str, pd.DataFrame]:
    """The fish of ``follow`` as tables of releases and of recoveries."""
    cohort, back = fish["released"].to_numpy(int), fish.dropna().to_numpy(float).astype(int)
    cells = np.zeros((cohort.max() + 1, years, 2), int)
    np.add.at(cells, tuple(back.T), 1)
    row, column = np.triu_indices(len(cells), m=years)
    recoveries = {
        "release_year": first_year + row,
        "recovery_year": first_year + column,
        "recoveries": cells[row, column, 0],
    }
    if cells[..., 1].any():
        recoveries["released_alive"] = cells[row, column, 1]
    releases = {"release_year": first_year + np.arange(len(cells)), "released": np.bincount(cohort)}
    return {"releases": pd.DataFrame(releases), "recoveries": pd.DataFrame(recoveries)}


def dated(fish: pd.DataFrame, first_year: int) -> pd.DataFrame:
    """The fish of ``follow`` as a table with dates."""

    def dates(times: pd.Series) -> pd.Series:
        year = (times.fillna(0).to_numpy(int) + first_year - 1970).astype("datetime64[Y]")
        days = (times.fillna(0).to_numpy() % 1 * 365).astype("timedelta64[D]")
        return pd.Series((year + days).astype("datetime64[s]"), times.index).where(times.notna())

    release, recapture = dates(fish["released"]), dates(fish["returned"])
    table = pd.DataFrame({"release_date": release, "recapture_date": recapture})
    if fish["alive"].any():
        fates = fish["alive"].map({True: "released_alive", False: "harvested"})
        table["fate"] = fates.where(recapture.notna())
    return table
