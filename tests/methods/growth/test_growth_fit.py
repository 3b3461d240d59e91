import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, curve_fit
from scipy.stats import multivariate_normal, norm

import tagging
from tagging.io.dataset import Dataset
from tagging.methods.growth.data import groups, increments
from tagging.methods.growth.fit import PREFERRED, fabens, stepwise, yearly_growth
from tagging.methods.growth.options import Options
from tagging.methods.growth.simulate import simulate
from tagging.methods.growth.supply import delays
from tagging.models import increments as of_increments
from tagging.models import laslett
from tagging.models.growth import VBLogK, from_mapping
from tagging.papers.growth.data import load
from tagging.papers.programme import data as programme

TUNA = VBLogK(linf=146, k1=0.15, k2=0.8, alpha=3, beta=30)
AGED = pd.DataFrame({"age": [0.5, 1, 2, 4], "length": [20, 35, 50, 85]})
LASLETT = {"log_linf": 4.6, "log_k": -1, "cv2": 0.01, "s2": 9, "log_age": -0.5, "sd_log_age": 0.4}
LASLETT |= {"log_k1": -1.3, "switch": 0.6}


@pytest.fixture(scope="module")
def tunas(sources):
    return load("real", Options())


def supplied(fit):
    return from_mapping(json.loads(json.dumps(fit._supplies))["growth"]["growth"])


def assert_scores_are_slopes(model, values, precision):
    fish = increments(simulate(1, 40), AGED)

    def log_likelihood(point):
        return model(fish, **dict(zip(values, point, strict=True)))[0]

    numeric = approx_fprime(list(values.values()), log_likelihood, 1e-7)
    scores = model(fish, **values)[1]
    assert np.transpose([scores[name] for name in values]) == pytest.approx(
        numeric, precision, precision
    )


@pytest.mark.parametrize(("k", "stanzas"), [(-0.3, 1), (0.0, 1), (-0.1, 2), (0.5, 2)])
def test_scores_are_the_slopes_of_the_likelihood(k, stanzas):
    values = {"rate": 20, "k": k, "s2": 4, "nu2": 0.05, "m": -0.5, "p": 0.1, "sine": 0.3}
    values |= {"cosine": -0.2, "tau2": 9, "fading": 0.4, "link": 0.1, "error": 0.02}
    values |= {"a0": -1, "s2_aged": 30}
    values |= dict(zip(of_increments.LATE, [0.1, 0.2, 0.1, 0.1], strict=True))
    if stanzas == 2:
        values |= {"slowing": 0.4, "switch": 3, "switch2": 5}
    assert_scores_are_slopes(of_increments.likelihood, values, 1e-3)


def test_lasletts_scores_are_the_slopes_of_its_likelihood():
    # The slopes of a sum on a grid are a few hundredths from those of the integral.
    assert_scores_are_slopes(laslett.likelihood, LASLETT | {"a0": -0.2, "s2_aged": 30}, 0.03)


@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.floats(25, 90), st.floats(-5, 30), st.floats(0.01, 3))
def test_lasletts_integral_is_that_of_scipys_densities(first, increment, years):
    curve = VBLogK(np.exp(4.6), np.exp(-1.3), np.exp(-1), 0.6 / np.exp(-1.3), 30)
    ages = np.geomspace(0.2, 30, 300)
    density = [
        multivariate_normal.pdf(
            [first, first + increment], mean, 0.01 * np.outer(mean, mean) + 9 * np.eye(2)
        )
        for mean in curve.length(ages[:, None] + [0, years])
    ]
    expected = np.trapezoid(density * norm.pdf(np.log(ages), 0.8, 0.4), np.log(ages))
    fish = of_increments.Increments(*np.array([[first], [increment], [years], [np.nan]]), first)
    assert laslett.likelihood(fish, **LASLETT)[0] == pytest.approx(np.log(expected), abs=1e-3)


@pytest.mark.parametrize("aged", [False, True])
def test_skipjack_match_the_exact_fits_of_lasletts_model(reference, aged):
    tags = pd.read_csv(reference / "skipjack-growth" / "tags.csv")
    tags["days_at_liberty"] *= 365.25 / 365
    fit = tagging.fit_growth(
        tags, ages=reference / "skipjack-growth" / "otoliths.csv" if aged else None
    )
    ours = fit.estimates.query("model == 'laslett'").set_index("parameter")["estimate"]
    theirs = {"linf": 58.2491, "k": 3.85754, "nll": 1172.3008, "release_age": 0.576944}
    if aged:
        theirs = {"linf": 58.9345, "k": 3.23049, "nll": 1331.0255, "a0": 0.03167}
    assert dict(ours[list(theirs)]) == pytest.approx(theirs, abs=2e-4)
    assert fit.estimate("nll", model="laslett-log-k").estimate < theirs["nll"]
    assert fit._supplies["growth"]["about"] == {"aged": aged}


def test_two_stanzas_are_found_by_both_kinds_of_model_and_passed_on():
    fit = tagging.fit_growth(simulate(1, 400, linf=146, curve=TUNA, outliers=0))
    for model in (PREFERRED, "laslett-log-k"):
        for name, truth in {"linf": 146, "k": 0.8, "k1": 0.15}.items():
            row = fit.estimate(name, model=model)
            assert row.status == "ok"
            assert row.estimate == pytest.approx(truth, abs=row.upper - row.lower), (model, name)
    # The switch is the length that the first stanza alone would give at the age of the change.
    assert fit.estimate("switch").estimate == pytest.approx(146 * -np.expm1(-0.15 * 3), abs=2)
    assert supplied(fit).grow([25, 60, 100], 1) == pytest.approx(TUNA.grow([25, 60, 100], 1), abs=3)


def test_aged_fish_fix_the_age_of_the_curve():
    random = np.random.default_rng(1)
    age = random.uniform(0.5, 7, 150)
    length = TUNA.length(age + 0.7) * random.normal(1, 0.055, 150)
    tags = simulate(2, 200, linf=146, curve=TUNA)
    fit = tagging.fit_growth(tags, ages={"age": age, "length": length}, laslett=False)
    assert supplied(fit).length([1, 3, 6]) == pytest.approx(TUNA.length([1.7, 3.7, 6.7]), 0.04)
    assert fit.plot("length-at-age").axes
    with pytest.raises(tagging.InputError, match="needs a column species"):
        tagging.fit_growth(tags.assign(species=["cod", "ling"] * 100), ages=AGED)


def test_late_dates_are_found_and_allowed_for():
    late, right = simulate(3, 3000, late=0.4), simulate(3, 3000)
    fit, clean = (tagging.fit_growth(fish, laslett=False) for fish in (late, right))
    assert fit.estimate("k").estimate == pytest.approx(clean.estimate("k").estimate, 0.05)
    assert fit.estimate("late", model=PREFERRED).estimate == pytest.approx(0.45, abs=0.15)
    fish = fit.data.tables["fish"].dropna(subset="days_at_liberty")
    delay, chance = delays(fit.details, "all", fish)
    assert chance.sum(axis=0) == pytest.approx(1)
    true = (late["days_at_liberty"] - right["days_at_liberty"]) / 365.25
    assert np.corrcoef(np.sum(delay * chance, axis=0), true[fish.index])[0, 1] > 0.4
    assert len(delays(clean.details, "all", fish)[0]) == 1


@pytest.mark.parametrize(
    ("file", "said"), [("release-in-inches", "units"), ("all-shrank", "shrank")]
)
def test_impossible_lengths_give_no_growth(reference, file, said):
    path = reference.parent / "faults" / "answers" / "mixed-length-units" / f"{file}.csv"
    fit = tagging.fit_growth(path, laslett=False)
    assert said in fit.answer[0]
    assert "ok" not in set(fit.preferred["status"])


def test_any_column_can_part_the_fish():
    fish = pd.concat([simulate(1, 200).assign(Sex="F"), simulate(2, 200, linf=70).assign(Sex="M")])
    fit = tagging.fit_growth(fish, by="sex", laslett=False)
    assert fit.estimate("linf", group="M").upper < fit.estimate("linf", group="F").lower


def test_a_k_that_only_the_preferred_model_gives_is_flagged():
    # Fish of one age differ in length only through their L∞, which the simpler models cannot see.
    random = np.random.default_rng(1)
    own, years = random.normal(100, 12, 600), random.exponential(1.5, 600)
    age = random.lognormal(np.log(2), 0.2, 600)
    first, last = random.normal(own * -np.expm1(-0.4 * np.array([age, age + years])), 0.5)
    fish = {"release_length": first, "recapture_length": last, "days_at_liberty": 365 * years}
    fit = tagging.fit_growth(pd.DataFrame(fish), laslett=False)
    assert not fit.checks.set_index("check")["passed"]["k across models"]
    assert fit.estimate("k").status != "ok"


def test_the_chapter_and_the_programme_give_skipjack_one_linf(tunas):
    fish = programme.load("real", Options()).tables["fish"].query("species == 'SKJ'")
    chapter = tunas.tables["fish"].query("species == 'SKJ' and period == 'AOTTP'")
    fits = [
        tagging.fit_growth(Dataset("fish", {"fish": each}), laslett=False)
        for each in (fish, chapter)
    ]
    assert fits[0].estimate("linf")[4:7] == pytest.approx(fits[1].estimate("linf")[4:7])


def test_bonito_match_the_polished_fits(reference):
    rows = pd.read_csv(reference / "bonito-growth.csv").drop(columns="days_at_liberty")
    fit = tagging.fit_growth(rows, reference_lengths=[35, 55], laslett=False)
    for _, answer in pd.read_csv(reference / "bonito-growth-answers.csv").iterrows():
        model = "fabens" if answer.model == "s" else "francis-" + answer.model.replace("+", "-")
        ours = fit.estimates[fit.estimates["model"] == model].set_index(["parameter", "index"])
        theirs = answer.rename({"K": "k", "neg_log_likelihood": "nll"})
        for name in theirs[["k", "nll", "s", "nu", "m", "p", "u", "w"]].dropna().index:
            assert ours.estimate[name, ""] == pytest.approx(theirs[name], abs=1e-4), (model, name)
        assert list(ours.estimate["growth"]) == pytest.approx([answer.g_alpha, answer.g_beta], 1e-4)
        assert ours.estimate["linf", ""] == pytest.approx(answer.L_inf, abs=0.02, nan_ok=True)
    assert fit.estimate("linf", model="fabens").status == "not-identifiable"
    assert fit.estimate("p", model="francis-s-nu-m-p-season").status == "on-bound"
    for model in ("francis-s-nu", "francis-s-nu-m", PREFERRED):
        row = fit.estimate("linf", model=model)
        assert (row.upper, row.status) == (np.inf, "not-identifiable")
    assert "no upper limit to L∞" in fit.answer[0]
    assert "by AIC gives 98" in fit.checks.set_index("check")["detail"]["L∞ across models"]


def test_tunas_match_the_polished_fits(reference, tunas):
    found = {
        group.name: group for group in groups(tunas, Options(**tunas.defaults, min_days=30))[0]
    }
    for answer in pd.read_csv(reference / "tuna-growth-answers.csv").itertuples():
        group = found[f"{answer.species} {answer.programme}"]
        curve = stepwise(group.fish)["francis-s-nu-m-p"]
        growth, lower, _ = yearly_growth(curve, group.reference_lengths)
        assert len(group.fish) == answer.pairs
        assert curve.nll == pytest.approx(answer.neg_log_likelihood, abs=1e-4)
        assert growth == pytest.approx([answer.g_alpha, answer.g_beta], 1e-4)
        assert (growth - lower) / 1.96 == pytest.approx([answer.se_g_alpha, answer.se_g_beta], 0.02)
        assert curve.linf.estimate == pytest.approx(answer.L_inf, abs=0.05, nan_ok=True)


def test_individual_linf_biases_francis_but_not_the_preferred_model():
    fit = tagging.fit_growth(simulate(2, 5000, linf=100, k=0.4), laslett=False)
    assert fit.estimate("k", model="francis-s-nu-m-p").estimate < 0.36
    assert fit.estimate("k").estimate == pytest.approx(0.4, abs=0.025)
    assert fit.estimate("linf").estimate == pytest.approx(100, abs=2)


def test_units_and_order_do_not_matter():
    fish = simulate(3, 150).drop(columns="release_date")
    other = fish.sample(frac=1, random_state=1).set_axis([0] * 150) * [1, 0.5, 0.5]
    first, second = (tagging.fit_growth(each, laslett=False) for each in (fish, other))
    assert second.estimate("k")[4:7] == pytest.approx(first.estimate("k")[4:7], 1e-3)
    assert second.estimate("linf").upper == pytest.approx(first.estimate("linf").upper / 2, 1e-3)
    assert not first.estimates["model"].str.contains("season").any()


def test_without_a_finite_linf_the_curve_passed_on_is_a_table():
    random = np.random.default_rng(4)
    first, years = random.uniform(30, 70, 300), random.exponential(1, 300)
    last = first + (first + random.normal(50, 2, 300)) * np.expm1(0.2 * years)
    first, last = random.normal([first, last], 1.5)
    fish = pd.DataFrame(
        {"release_length": first, "recapture_length": last, "days_at_liberty": 365.25 * years}
    )
    fit = tagging.fit_growth(fish, reference_lengths=[40, 60], a0=-1, laslett=False)
    assert fit.estimate("linf").status == "not-identifiable"
    assert "no finite L∞" in fit.answer[0]
    curve = supplied(fit)
    assert curve.grow(40, 1) - 40 == pytest.approx(90 * np.expm1(0.2), abs=0.7)
    assert curve.age(0) == pytest.approx(-1)


def test_species_are_fitted_apart_and_every_recapture_is_accounted_for():
    fish = pd.concat(
        [
            simulate(5, 200).assign(species="yellowfin"),
            simulate(6, 200, linf=60, linf_sd=3).assign(species="pike"),
            simulate(7, 4).assign(species="cod"),
        ],
        ignore_index=True,
    )
    fit = tagging.fit_growth(
        fish, min_days=20, reference_lengths={"Yellowfin tuna": [40, 60]}, laslett=False
    )
    assert fit.table("sample")["Fish"].sum() + len(fit.set_aside) == len(fish)
    assert fit.estimate("growth", group="YFT", index=40).estimate == pytest.approx(19.8, abs=2)
    assert fit._supplies["growth"]["growth"]["pike"]["linf"] == pytest.approx(60, abs=4)
    assert all(fit.plot(name).axes for name in fit.plots)
    one = tagging.fit_growth(
        fish, species="yellowfin", compare={"pike": {"linf": 60, "k": 0.4}}, laslett=False
    )
    assert set(one.estimates["group"]) == {"YFT"}


def test_a_hump_in_growth_fails_the_check_of_shape():
    fish = simulate(8, 2000, lengths=(30, 80))
    fish["recapture_length"] += 8 * np.exp(-(((fish["release_length"] - 55) / 8) ** 2))
    checks = tagging.fit_growth(fish, laslett=False).checks.set_index("check")
    assert not checks["passed"]["Shape of the curve"]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda fish: fish[:6], {}, "too few fish"),
        (lambda fish: fish, {"min_days": 9000}, "min_days"),
        (lambda fish: fish.assign(recapture_length=fish.release_length), {}, "exactly 0 cm"),
        (lambda fish: fish, {"reference_lengths": [60, 40]}, "shorter length first"),
        (lambda fish: fish, {"by": "period"}, "column 'period'"),
    ],
)
def test_what_is_missing_is_named(change, options, message):
    with pytest.raises(tagging.InputError, match=message):
        tagging.fit_growth(change(simulate(1, 30)), **options)


def test_the_answer_names_each_species_and_sets_a_given_curve_beside_it():
    cod, ling = (simulate(1, 150, linf=linf) for linf in (100, 150))
    one = tagging.fit_growth(
        cod, reference_lengths=[40, 60], compare={"linf": 80, "k": np.log(2)}, laslett=False
    )
    assert one.table("reference-lengths").iloc[:, -1].tolist() == pytest.approx([20, 10])
    both = tagging.fit_growth(
        pd.concat([cod.assign(species="cod"), ling.assign(species="ling")]), laslett=False
    )
    assert sorted(sentence.split()[0] for sentence in both.answer) == ["Cod", "Ling"]


def test_fabens_alone_is_least_squares():
    fish = increments(simulate(1, 300))
    last = fish.length + fish.increment
    expected, covariance = curve_fit(
        lambda _, linf, k: linf - (linf - fish.length) * np.exp(-k * fish.years), 0, last, [90, 0.3]
    )
    linf, k, ours = fabens(fish.length, fish.years, last)
    assert [linf, k] == pytest.approx(expected, 1e-4)
    assert ours == pytest.approx(covariance, 0.1)
    assert (
        fabens(
            fish.length, fish.years, fish.length * np.exp(0.2 * fish.years) + 0.1 * fish.increment
        )
        is None
    )


def test_fabenss_bias_in_the_notebook_goes_when_fish_share_one_linf(walk_through):
    assert walk_through("growth")["fabens_k"] < 0.37
    alike = walk_through("growth", "normal(100, 8, 1000)", "normal(100, 0, 1000)")
    assert alike["fabens_k"] == pytest.approx(0.4, abs=0.015)
