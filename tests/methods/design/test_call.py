import json

import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.methods.result import Result
from tagging.papers.design.calibration import DATA_SETS, carry_out

FIXED = {"years": 1, "double_share": 0.5, "reward_share": 0.2}


def value(plan, name):
    return plan.estimate(name).estimate


def test_a_long_study_with_known_reporting_has_the_closed_form():
    # The share returned is binomial, and the times at liberty are exponential.
    plan = tagging.plan_study(
        **{"fish": 5000, "years": 1, "double_share": 0, "follow_up_years": 25, "reporting_sd": 0},
        **{"reporting": 0.5, "initial_retention": 1, "shedding_rate": 0},
    )
    share = 0.5 * 0.3 / 0.7
    returns = 5000 * share
    assert value(plan, "returns") == pytest.approx(returns)
    assert value(plan, "cv_Z") == pytest.approx(returns**-0.5, rel=0.01)
    assert value(plan, "cv_F") == pytest.approx(((2 - share) / returns) ** 0.5, rel=0.01)
    assert value(plan, "cost") == pytest.approx(5000 * 20 + returns * 10 + 10_000 + 26 * 2000)


def test_the_cheapest_plan_just_reaches_the_target_and_its_cost_buys_no_better():
    plan = tagging.plan_study(target_cv=0.1, most_years=2)
    assert 0.099 < value(plan, "cv_M") <= 0.1
    for shares in (
        {"double_share": 0.3},
        {"reward_share": 0.05},
        {"reward_share": 0.6},
        {"years": 2},
    ):
        other = tagging.plan_study(target_cv=0.1, **{"years": 1, **shares})
        assert value(other, "cost") > value(plan, "cost")
    bought = tagging.plan_study(budget=value(plan, "cost"), years=1)
    assert value(bought, "cost") <= value(plan, "cost")
    assert value(bought, "cv_M") == pytest.approx(0.1, rel=0.01)
    assert all(len(plan.table(name)) for name in plan.tables)
    assert plan.plot().axes


def test_overdispersion_costs_precision_in_mortality_but_not_in_shedding():
    plain, schooled = (tagging.plan_study(fish=4000, overdispersion=c, **FIXED) for c in (1, 4))
    assert 1.5 < value(schooled, "cv_Z") / value(plain, "cv_Z") < 2.01
    assert value(schooled, "cv_lambda") == pytest.approx(value(plain, "cv_lambda"))
    assert value(schooled, "power") < value(plain, "power")


def test_the_power_of_a_tiny_change_is_the_level_of_the_test():
    assert value(tagging.plan_study(fish=2000, change=1e-4, **FIXED), "power") == pytest.approx(
        0.05, abs=1e-4
    )


def test_a_plan_carried_out_lands_within_its_errors_and_has_its_returns():
    plan = tagging.plan_study(fish=20_000, **FIXED).details
    fit, shedding = carry_out(plan, np.random.default_rng(1), "~ 1")
    for name, (truth, error) in plan.errors.items():
        assert abs((shedding.get(name) or value(fit, name)) - truth) < 3.5 * error
    returned = fit.data.tables["fish"]["recovered"].sum()
    assert returned == pytest.approx(plan.returns.sum(), rel=0.05)


def test_a_step_in_f_before_the_fish_have_mixed_cannot_be_seen():
    plan = tagging.plan_study(fish=20_000, mixing_days=200, change_after=0.3, **FIXED)
    assert value(plan, "power") == pytest.approx(0.05)


def test_the_stored_calibration_meets_each_promise_to_within_three_standard_errors():
    ratios = tagging.plan_study(fish=100, **FIXED).table("promise")["Ratio"]
    assert (abs(ratios - 1) < 3 / np.sqrt(2 * DATA_SETS)).all()


def test_an_edit_to_the_notebook_moves_its_returns(walk_through):
    edited = walk_through("design", "double * either_tag", "double * caught_with(1)")
    assert edited["returns"] < 0.95 * walk_through("design")["returns"]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"reward_share": 0}, "only Z can be estimated"),
        ({"reporting_sd": 0.5, "target_cv": {"F": 0.05}}, "reporting rate alone leaves"),
        ({"target_cv": 0.001}, "with most_fish, 200,000"),
        ({"target_cv": 0.05, "budget": 50_000}, "within the budget"),
        ({"budget": 100}, "buys no study"),
        ({"target_cv": {"lambda": 0.2}, "double_share": 0}, "needs double tags"),
        ({"change_after": 9}, "ends after 3 years"),
        ({"reporting": {"cod": 0.5, "pike": 0.6}}, "several species: cod, pike"),
    ],
)
def test_what_cannot_be_had_is_refused_with_the_reason(settings, reason):
    with pytest.raises(tagging.InputError, match=reason):
        tagging.plan_study(**FIXED | {"target_cv": 0.2} | settings)


def test_a_reporting_result_by_fleet_gives_its_overall_rate():
    seeded = pd.DataFrame({"fleet": [*"aabb"], "seeded": 50, "found": [10, 14, 38, 40]})
    reporting = tagging.fit_reporting(seeded)
    plan = tagging.plan_study(reporting, fish=3000, **FIXED)
    assumed = plan.table("assumptions").set_index("Parameter")["Assumed"]
    assert assumed["reporting"] == pytest.approx(reporting.estimate("reporting").estimate)


def test_an_earlier_result_and_its_run_folder_give_the_rates(tmp_path):
    rates = {"shedding_rate": {"cod": 0.3, "pike": 0.7}, "total_mortality": {"cod": 1, "pike": 2}}
    supplies = {"programme": {**rates, "reporting": 0.4}}
    earlier = Result("", [], [], [], {}, supplies=supplies)
    (tmp_path / "summary.json").write_text(json.dumps({"supplies": supplies, "simulated": True}))
    settings = {"species": "Cod", "natural_mortality": 0.25, "fish": 3000, **FIXED}
    direct = tagging.plan_study(
        shedding_rate=0.3, reporting=0.4, fishing_mortality=0.75, **settings
    )
    for source in (earlier, tmp_path):
        plan = tagging.plan_study(source, **settings)
        assert plan.estimates["estimate"].equals(direct.estimates["estimate"])
        assert "assumes initial_retention = 0.95" in str(plan)
        assert plan.data.simulated == (source is tmp_path)
