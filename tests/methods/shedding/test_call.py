import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.io.dataset import Dataset
from tagging.methods.shedding.call import estimate
from tagging.methods.shedding.clusters import Clustering
from tagging.methods.shedding.data import from_table, tally
from tagging.methods.shedding.fit import best_line
from tagging.methods.shedding.options import Options
from tagging.methods.simulate import Ocean, by, simulate
from tagging.papers.shedding.standin import double_tagged


def fitted(fish, **options):
    return estimate(Dataset("fish", {"fish": fish}), Options(**options))


def covers(row, truth):
    return row.lower <= truth <= row.upper


def test_pike_are_not_given_the_rates_of_other_studies():
    fish = double_tagged(150, 0.7, 1.5, 0.4, np.random.default_rng(1), species="pike")
    fish = fish[["species", "days_at_liberty", "tags_recovered"]]
    fit = tagging.fit_shedding(fish, quick=True)
    assert (
        fit.estimate("lambda").estimate == fit.estimate("lambda", model="A1", method="mle").estimate
    )
    assert covers(fit.estimate("lambda"), 1.5)
    assert fit.estimate("lambda", model="A1", method="bayes-informative").status == "prior-driven"
    assert all(len(fit.table(name)) for name in fit.tables)
    assert all(fit.plot(name).axes for name in fit.plots)


def test_a_stated_prior_is_used_and_flagged_when_it_decides():
    fish = double_tagged(60, 0.9, 0.3, 0.3, np.random.default_rng(1))
    rate = fitted(fish, lambda_quantiles=[0.02, 0.025]).estimate("lambda")
    assert (rate.method, rate.status) == ("bayes-stated", "prior-driven")
    assert rate.estimate == pytest.approx(0.02, abs=0.002)
    unused = fitted(fish, lambda_quantiles=[0.02, 0.025], preferred_prior="flat")
    assert unused.preferred.equals(fitted(fish).preferred)


def test_taggers_who_differ_widen_the_interval_and_those_who_do_not_hardly():
    rng, tagger = np.random.default_rng(1), np.arange(20_000) % 10
    widths = []
    for rates in (np.full(10, 0.3), np.linspace(0.1, 0.5, 10)):
        fish = double_tagged(10_000, 0.95, rates[tagger], 1, rng, tagger=tagger)
        fit = fitted(fish.drop(columns="side"))
        ours, pooled = fit.estimate("lambda"), fit.estimate("lambda", method="mle-profile")
        assert covers(ours, 0.3)
        widths.append((ours.upper - ours.lower) / (pooled.upper - pooled.lower))
    # The mean of ten such rates has a standard error of 0.043, five times that of the pooled fit.
    assert widths[0] < 1.5
    assert 3.5 < widths[1] < 9


def test_taggers_are_read_from_a_users_table():
    fish = double_tagged(90, 0.9, 0.3, 1, np.random.default_rng(1))
    fish = fish[["days_at_liberty", "tags_recovered"]].assign(Tagger=["T1", "T2", "T3"] * 30)
    fit = estimate(tagging.read(fish), Options())
    assert list(fit.table("clusters")["Compared"]) == ["3 taggers"]


def test_schools_that_differ_give_the_mean_rate_where_pooling_falls_short():
    rng = np.random.default_rng(1)
    school, rates = rng.integers(300, size=60_000), rng.gamma(3, 0.1, 300)
    fit = fitted(double_tagged(30_000, 0.95, rates[school], 1, rng, location=school))
    assert fit.estimate("lambda").estimate == pytest.approx(rates.mean(), rel=0.06)
    assert fit.estimate("lambda", method="mle-profile").upper < 0.9 * rates.mean()


def two_types(rng):
    retention, rate = (
        by("side", {"left": 0.95, "right": 0.8}),
        by("side", {"left": 0.1, "right": 0.5}),
    )
    return double_tagged(4000, retention, rate, 1, rng, tag_type="dart", second_tag_type="T-bar")


def test_two_types_on_one_fish_get_their_own_rates():
    fit = fitted(two_types(np.random.default_rng(1)))
    for label, rates in {"dart": (0.95, 0.1), "T-bar": (0.8, 0.5)}.items():
        for name, truth in zip(("alpha", "lambda"), rates, strict=True):
            row = fit.estimate(name, index=label)
            assert row.estimate == pytest.approx(truth, abs=row.upper - row.lower)
            assert (row.upper - row.lower < 0.15, row.status) == (True, "ok")
    assert fit.estimate("lambda").status == "poor-fit"
    assert "differs by the tag's type" in str(fit.answer)


def test_two_types_cannot_be_told_apart_without_the_side():
    fish = two_types(np.random.default_rng(1)).iloc[:300]
    fit = fitted(fish.drop(columns="side"))
    assert fit.estimate("lambda", index="dart").status == "not-identifiable"


def test_a_rate_that_rises_is_not_passed_as_constant():
    releases = pd.DataFrame({"release_time": [2000.0], "tags_released": 2, "released": 3000})
    ocean = Ocean(0, 0.5, initial_retention=0.95, shedding_rate=0.3, shedding_shape=3)
    fit = fitted(simulate(releases, ocean, 1).fish)
    assert fit.estimate("lambda").status == "poor-fit"
    assert "changes with time" in str(fit.answer)


@pytest.mark.parametrize(
    ("years", "kept", "statuses"),
    [
        ([1, 1], [0, 3], ["not-identifiable"] * 2),
        ([0, 0], [0, 3], ["ok", "not-identifiable"]),
        ([0.5, 1], [0, 0], ["few-tags"] * 2),
        ([0.5, 1], [1, 3], ["not-identifiable"] * 2),
    ],
)
def test_thin_data_say_what_they_cannot_tell(years, kept, statuses):
    fish = pd.DataFrame({"days_at_liberty": 365 * np.array(years), "count": 10, "line": 2})
    fish = fish.assign(recovered=True, tags_recovered=np.where(kept, 1, 2))
    days = pd.concat([fish] * 3, ignore_index=True).assign(release_date=[1, 1, 2, 2, 3, 3])
    fit = fitted(days)
    assert [fit.estimate(name).status for name in ("alpha", "lambda")] == statuses
    assert "nan" not in str(fit)
    assert fit.plot().axes


def test_release_days_that_do_not_differ_seldom_move_the_estimate():
    rng = np.random.default_rng(1)
    studies = (
        double_tagged(200, 0.9, 0.3, 1, rng, location=rng.integers(15, size=400)) for _ in range(20)
    )
    moved = 0
    for table in studies:
        fish, clusters = from_table(table, "")[0], Clustering()
        clusters.compare(fish, best_line(tally(fish))[0])
        assert clusters.fits
        moved += clusters.rate_cv > 0
    assert moved <= 2


def test_three_areas_that_shed_alike_hardly_widen_the_interval_and_the_answer_says_so():
    rng = np.random.default_rng(1)
    fish = double_tagged(600, 0.97, 0.2, 0.5, rng, location=rng.choice(list("ABC"), 1200))
    fit, alone = fitted(fish), fitted(fish, overdispersion=1).estimate("alpha")
    ours = fit.estimate("alpha")
    assert 1 < (ours.upper - ours.lower) / (alone.upper - alone.lower) < 1.3
    assert "3 places" in fit.answer[-1]


def test_a_rate_with_no_upper_limit_is_said_in_words():
    fish = double_tagged(30, 0.9, 0.3, 1, np.random.default_rng(1)).assign(tags_recovered=1)
    fit = fitted(fish, lambda_quantiles=[0.1, 0.2])
    assert "has no upper limit" in " ".join(fit.checks["detail"])
    assert " inf" not in str(fit)
    assert "ok" not in set(fit.preferred["status"])


def test_the_rates_are_supplied_with_errors_also_on_a_bound():
    fish = double_tagged(200, 1, 0, 1, np.random.default_rng(1))
    offer = fitted(fish)._supplies["shedding_rate"]
    assert offer["shedding_rate"] == 0 < offer["shedding_rate_sd"] < 0.01
