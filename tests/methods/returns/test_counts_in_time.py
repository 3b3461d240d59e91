"""Tables of counts whose releases, recoveries and effort are dated more or less finely.

The counts are Baranov's expectations, worked out here quarter by quarter.
"""

import numpy as np
import pandas as pd
import pytest

import tagging

M = 0.4
OPTIONS = {"reporting": 1, "release_at": 0, "mixing_steps": 0, "likelihood": "poisson"}
#: Fish are released at the start of the third quarter of each year.
RELEASES = pd.DataFrame({"year": [2020, 2021], "quarter": 3, "area": "A", "released": 100_000})
QUARTERS = pd.DataFrame(
    [(year, quarter) for year in range(2020, 2025) for quarter in (1, 2, 3, 4)],
    columns=["year", "quarter"],
)


def recoveries(fishing=0.3):
    rows = []
    calendar = QUARTERS.assign(F=fishing)
    for released in RELEASES.itertuples():
        alive = released.released
        later = calendar.iloc[4 * (released.year - 2020) + 2 :]
        for passed, (year, quarter, F) in enumerate(later.itertuples(index=False)):
            dead = alive * (1 - np.exp(-(M + F) / 4))
            alive -= dead
            rows.append((released.year, year, quarter, passed, dead * F / (M + F)))
    names = ["release_year", "recovery_year", "recovery_quarter", "quarters_at_liberty"]
    return pd.DataFrame(rows, columns=[*names, "recovered"])


def summed(table, *columns):
    totals = table.groupby(["release_year", *columns], as_index=False)["recovered"].sum()
    return totals.assign(recovery_area="A")


def rates(fit):
    return [fit.estimate(name).estimate for name in "MF"]


@pytest.mark.parametrize(
    "columns", [["recovery_year"], ["recovery_year", "recovery_quarter"], ["quarters_at_liberty"]]
)
def test_a_release_keeps_its_quarter_however_the_recoveries_are_dated(columns):
    data = {"releases": RELEASES, "recoveries": summed(recoveries(), *columns)}
    assert rates(tagging.fit_returns(data, **OPTIONS)) == pytest.approx([M, 0.3], abs=1e-3)


def test_release_at_is_a_share_of_the_releases_own_quarter():
    data = {"releases": RELEASES, "recoveries": summed(recoveries(), "recovery_year")}
    fit = tagging.fit_returns(data, reporting=1)
    assert (fit.details.counts.groups["time"] % 12 == 7.5).all()


def test_recoveries_by_quarter_stay_in_their_year_if_releases_are_yearly():
    fits = [
        tagging.fit_returns(
            {"releases": RELEASES.drop(columns="quarter"), "recoveries": summed(recoveries(), *by)},
            reporting=1,
        )
        for by in (["recovery_year"], ["recovery_year", "recovery_quarter"])
    ]
    assert rates(fits[1]) == pytest.approx(rates(fits[0]))


@pytest.mark.parametrize("kept", [["month"], ["month", "quarter"]])
def test_monthly_effort_is_averaged_over_each_quarter(kept):
    effort = QUARTERS.loc[QUARTERS.index.repeat(3)].reset_index(drop=True)
    effort["month"] = effort.index % 12 + 1
    effort["effort"] = np.random.default_rng(1).uniform(1, 10, len(effort))
    fishing = 0.02 * effort.groupby(["year", "quarter"])["effort"].mean().to_numpy()
    data = {
        "releases": RELEASES,
        "recoveries": summed(recoveries(fishing), "recovery_year", "recovery_quarter"),
        "effort": effort[["year", *kept, "effort"]],
    }
    fit = tagging.fit_returns(data, fishing_mortality="~ offset(log(effort))", **OPTIONS)
    assert np.exp(fit.details.state.coefficients) == pytest.approx([0.02, M], rel=1e-3)


def test_recoveries_of_no_release_group_are_accounted_for_and_fail_a_check():
    table = summed(recoveries(), "recovery_year", "recovery_quarter")
    fit = tagging.fit_returns({"releases": RELEASES[:1], "recoveries": table}, **OPTIONS)
    assert fit.table("account")["Fish"].sum() == pytest.approx(table["recovered"].sum())
    assert fit.estimate("F").status == "poor-fit" and "no releases" in str(fit)


def test_monthly_releases_with_quarterly_recoveries_are_fitted_by_quarter():
    releases = RELEASES.drop(columns="quarter").assign(month=7)
    table = summed(recoveries(), "recovery_year", "recovery_quarter")
    fit = tagging.fit_returns({"releases": releases, "recoveries": table}, **OPTIONS)
    assert fit.details.counts.step_name == "quarter"
    assert rates(fit) == pytest.approx([M, 0.3], abs=1e-3)


@pytest.mark.parametrize("end", ["2022-12-31", "2022-12-30", "2022-11-01"])
def test_a_study_may_end_within_a_step(end):
    table = summed(recoveries(), "recovery_year", "recovery_quarter")
    fit = tagging.fit_returns({"releases": RELEASES, "recoveries": table}, study_end=end, **OPTIONS)
    assert rates(fit) == pytest.approx([M, 0.3], abs=1e-3)


def test_a_last_year_of_two_quarters_has_the_effort_of_a_whole_one():
    table = summed(recoveries(), "recovery_year", "recovery_quarter")
    data = {
        "releases": RELEASES,
        "recoveries": table.query("recovery_year < 2024 or recovery_quarter < 3"),
        "effort": QUARTERS[:-2].assign(effort=7),
    }
    formula = "~ offset(log(effort))"
    fit = tagging.fit_returns(data, step="year", fishing_mortality=formula, **OPTIONS)
    assert rates(fit) == pytest.approx([M, 0.3], abs=1e-3)


def test_yearly_counts_keep_their_effort_and_its_numbered_fleets():
    years = pd.DataFrame({"year": range(2020, 2025), "fleet": 1, "effort": [1, 3, 2, 5, 4]})
    fishing = 0.1 * years["effort"].repeat(4).to_numpy()
    table = summed(recoveries(fishing), "recovery_year").drop(columns="recovery_area")
    data = {"releases": RELEASES, "recoveries": table.assign(fleet=1), "effort": years}
    fit = tagging.fit_returns(data, fishing_mortality="~ offset(log(effort))", **OPTIONS)
    assert np.exp(fit.details.state.coefficients) == pytest.approx([0.1, M], rel=1e-3)


def test_tag_return_does_not_squeeze_a_whole_years_count_into_part_of_it():
    table = summed(recoveries(), "recovery_year").drop(columns="recovery_area").round()
    data = {"releases": RELEASES[["year", "released"]], "recoveries": table}
    within, before = (
        tagging.fit_tag_return(data, reporting=1, study_end=end, quick=True).estimate("M")
        for end in ("2023-05-10", "2022-12-31")
    )
    assert within.estimate == pytest.approx(before.estimate)
