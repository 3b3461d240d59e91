from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from tagging.methods.programme import data, fit, tables
from tagging.methods.programme.likelihood import Counts, Known
from tagging.methods.programme.simulate import releases, simulate
from tagging.models.programme import Rates

RATES = Rates(0.4, 0.3, [0.6, 1], 0.9, 0.15)


def counted(design, rates=RATES, school=1):
    fish = simulate(design, rates, np.random.default_rng(1), school=school)
    return data.tally(fish, data.double_tags(fish), pd.Timestamp("2021-12-31"), 0)


def errors(design, rates, overdispersion=1):
    model, covariance = fit.precision(design, rates, Known(), overdispersion)
    return {name: (w @ covariance @ w) ** 0.5 for name, w in model.quantities.items()}


def test_fish_simulated_one_by_one_give_the_expected_counts():
    design = releases([0.2, 1.6], 200_000, 4, 0.4, 0.3, periods=(0, 1, 2))
    rates = replace(RATES, fishing_mortality=[0.2, 0.6, 0.1], tagging_survival=0.8)
    seen = counted(design, rates)
    due = Counts.expected(replace(seen.design, periods=design.periods), rates)
    cells = due.outcomes > 5
    terms = (seen.outcomes - due.outcomes)[cells] ** 2 / due.outcomes[cells]
    assert terms.mean() == pytest.approx(1, abs=0.3)
    assert seen.double_tags.one_tag == pytest.approx(due.double_tags.one_tag, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_expected_counts_give_back_their_rates(seed):
    m, f, reporting, alpha, shed = np.random.default_rng(seed).uniform(0.1, 0.95, 5)
    design = releases([0.2, 1.2], 5000, 3, 0.3, 0.2)
    counts = Counts.expected(design, Rates(m, f, [reporting, 1], alpha, shed))
    model = fit.estimate(counts, Known()).model
    found = [model.value(name) for name in ("M", "F", "reporting0", "alpha", "lambda")]
    assert found == pytest.approx([m, f, reporting, alpha, shed], abs=0.005)


@pytest.mark.parametrize(
    ("periods", "fishing", "pattern"),
    [((0, 1, 2, 3), [0.15, 0.3, 0.5, 0.7], "year"), (np.arange(8) / 2, [0.6, 0.1] * 4, "quarter")],
)
def test_a_changing_f_does_not_bias_m(periods, fishing, pattern):
    design = releases([0.1, 1.1, 2.1], 18_000, 4, periods=tuple(periods))
    counts = counted(design, Rates(0.4, fishing, 0.6))
    found = fit.estimate(counts, Known(0.6))
    assert found.chosen == pattern and abs(found.models["constant"][0].value("M") - 0.4) > 0.07
    assert abs(found.model.value("M") - 0.4) < 3 * found.model.spread("M").error < 0.07


def test_a_changing_f_does_not_bias_z_when_reporting_is_unknown():
    design = releases([0.1, 1.1, 2.1], 100_000, 4, periods=(0, 1, 2, 3))
    counts = Counts.expected(design, Rates(0.4, np.array([0.15, 0.3, 0.5, 0.7]), 0.2))
    counts = replace(counts, design=replace(design, periods=(0,)))
    known, unknown = (fit.estimate(counts, each).model for each in (Known(0.2), Known()))
    assert unknown.value("Z") == pytest.approx(known.value("Z"), abs=0.01)
    assert not unknown.likelihood.separable


def test_schools_widen_mortality_as_expected_but_not_the_ratio_of_rewards():
    design = releases(np.linspace(0.1, 2.9, 15), 18_000, 4, 0.3, 0.15)
    model = fit.estimate(counted(design, school=10), Known()).model
    design = replace(design, periods=(0, 1, 2, 3))
    alone, schooled = (errors(design, RATES, each) for each in (1, model.overdispersion))
    assert model.spread("M").error > 1.6 * alone["M"]
    assert model.spread("M").error == pytest.approx(schooled["M"], rel=0.35)
    assert model.spread("reporting0").error == pytest.approx(alone["reporting0"], rel=0.35)


def test_the_error_of_z_is_that_of_an_exponential_sample():
    design = releases([0.0], 10_000, 30)
    error = errors(design, Rates(0.4, 0.3, 0.5))["Z"]
    assert error == pytest.approx(0.7 / np.sqrt(10_000 * 0.15 / 0.7), rel=0.01)


def test_a_doubtful_reporting_rate_near_1_leaves_room_for_a_much_higher_f():
    counts = Counts.expected(releases([0.2], 1e7, 4), Rates(0.4, 0.3, 0.95))
    model = fit.estimate(counts, Known(0.95, reporting_sd=1.2), "constant").model
    fishing = 0.3 * 0.95 / expit(logit(0.95) + np.array([1.96, -1.96]) * 1.2)
    assert model.limits("F") == pytest.approx(fishing, rel=0.01)
    assert model.limits("M") == pytest.approx(0.7 - fishing[::-1], rel=0.01)


def test_a_distance_crosses_the_date_line():
    ends = {"release_longitude": [179.5], "recapture_longitude": [-179.5], "recovered": True}
    fish = pd.DataFrame(ends).assign(release_latitude=0, recapture_latitude=0)
    assert tables.distances(fish)[0] == pytest.approx(111.2, abs=0.1)
