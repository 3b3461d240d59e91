import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.io.dataset import Dataset
from tagging.methods.shedding.call import estimate
from tagging.methods.shedding.clusters import clustering
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.simulate import as_table, catch, simulate


def fitted(fish, **options):
    return estimate(Dataset("fish", {"fish": as_table(fish)}), Options(**options))


def covers(row, truth):
    return row.lower <= truth <= row.upper


def test_pike_are_not_given_the_rates_of_other_studies():
    fish = as_table(simulate(150, 0.7, 1.5, 0.4, np.random.default_rng(1)))
    fish = (
        fish.drop(columns=["line", "recovered"])
        .assign(species="pike")
        .sample(frac=1, random_state=1)
    )
    fit = tagging.fit_shedding(fish, quick=True)
    assert (
        fit.estimate("lambda").estimate == fit.estimate("lambda", model="A1", method="mle").estimate
    )
    assert covers(fit.estimate("lambda"), 1.5)
    assert fit.estimate("lambda", model="A1", method="bayes-informative").status == "prior-driven"
    assert "that prior largely sets it" in fit.answer[-1]
    assert all(len(fit.table(name)) for name in fit.tables)
    assert all(fit.plot(name).axes for name in fit.plots)


def test_a_stated_prior_is_used_and_flagged_when_it_decides():
    fish = simulate(60, 0.9, 0.3, 0.3, np.random.default_rng(1))
    rate = fitted(fish, lambda_quantiles=[0.02, 0.025]).estimate("lambda")
    assert (rate.method, rate.status) == ("bayes-stated", "prior-driven")
    assert rate.estimate == pytest.approx(0.02, abs=0.002)
    unused = fitted(fish, lambda_quantiles=[0.02, 0.025], preferred_prior="flat")
    assert unused.preferred.equals(fitted(fish).preferred)


def test_taggers_who_differ_widen_the_interval_and_those_who_do_not_hardly():
    rng, tagger = np.random.default_rng(1), np.arange(20_000) % 10
    widths = []
    for rates in (np.full(10, 0.3), np.linspace(0.1, 0.5, 10)):
        fish = catch(rng.exponential(1, len(tagger)), 0.95, rates[tagger], rng)
        fit = fitted(fish.assign(tagger=tagger[fish.index]))
        ours, pooled = fit.estimate("lambda"), fit.estimate("lambda", method="mle-profile")
        assert covers(ours, 0.3)
        widths.append((ours.upper - ours.lower) / (pooled.upper - pooled.lower))
    # The mean of ten such rates has a standard error of 0.043, seven times that of the pooled fit.
    assert widths[0] < 1.5
    assert 5 < widths[1] < 12


def test_taggers_are_read_from_a_users_table():
    fish = as_table(simulate(90, 0.9, 0.3, 1, np.random.default_rng(1)))
    fish = fish.drop(columns=["line", "recovered"]).assign(Tagger=["T1", "T2", "T3"] * 30)
    fit = estimate(tagging.read(fish), Options())
    assert list(fit.table("clusters")["Compared"]) == ["3 taggers"]


def test_schools_that_differ_give_the_mean_rate_where_pooling_falls_short():
    rng = np.random.default_rng(1)
    school, rates = rng.integers(300, size=60_000), rng.gamma(3, 0.1, 300)
    fish = catch(rng.exponential(1, len(school)), 0.95, rates[school], rng)
    fit = fitted(fish.assign(release_date=school[fish.index]))
    assert covers(fit.estimate("lambda"), rates.mean())
    assert fit.estimate("lambda", method="mle-profile").upper < 0.9 * rates.mean()


def two_types(rng):
    years = rng.exponential(1, 4000)
    fish = catch(years, np.array([[0.95], [0.8]]), np.array([[0.1], [0.5]]), rng)
    return fish.assign(tag_type="dart", second_tag_type="T-bar")


def test_two_types_on_one_fish_get_their_own_rates():
    fit = fitted(two_types(np.random.default_rng(1)))
    for label, rates in {"dart": (0.95, 0.1), "T-bar": (0.8, 0.5)}.items():
        for name, truth in zip(("alpha", "lambda"), rates, strict=True):
            row = fit.estimate(name, index=label)
            assert row.estimate == pytest.approx(truth, abs=row.upper - row.lower)
            assert (row.upper - row.lower < 0.15, row.status) == (True, "ok")
    assert fit.estimate("lambda").status == "poor-fit"
    assert "differs by the tag's type" in fit.answer[1]


def test_two_types_cannot_be_told_apart_without_the_side():
    fish = two_types(np.random.default_rng(1)).iloc[:300]
    fit = fitted(fish.assign(kept=np.where(fish.kept == 0, 0, 3)))
    assert fit.estimate("lambda", index="dart").status == "not-identifiable"


def test_a_rate_that_rises_is_not_passed_as_constant():
    rng = np.random.default_rng(1)
    fit = fitted(catch(rng.uniform(0, 4, 3000), 0.95, 0.3, rng, shape=3))
    assert fit.estimate("lambda").status == "poor-fit"
    assert "changes with time" in fit.answer[1]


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
    fish = pd.DataFrame({"years": years, "kept": kept, "count": 10}, dtype=float)
    days = pd.concat([fish] * 3, ignore_index=True).assign(release_date=[1, 1, 2, 2, 3, 3])
    fit = fitted(days)
    assert [fit.estimate(name).status for name in ("alpha", "lambda")] == statuses
    assert "nan" not in str(fit)
    assert fit.plot().axes


def test_release_days_that_do_not_differ_seldom_move_the_estimate():
    rng = np.random.default_rng(1)
    studies = (simulate(200, 0.9, 0.3, 1, rng) for _ in range(20))
    dated = (fish.assign(release_date=rng.integers(15, size=200)) for fish in studies)
    assert sum(bool(clustering(fish, 0.8, 0.5).evident) for fish in dated) <= 2
