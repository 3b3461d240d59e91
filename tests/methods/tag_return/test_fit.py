import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagging.errors import InputError
from tagging.methods.tag_return import checks, tables
from tagging.methods.tag_return.candidates import BROWNIE, HOENIG, candidates
from tagging.methods.tag_return.comparison import compare
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix, recovery_matrix
from tagging.methods.tag_return.fit import fit
from tagging.methods.tag_return.layout import Layout
from tagging.papers.tag_return import standin

FISHING = [0.3, 0.3, 0.6, 0.2, 0.4]


def triangle(released, *rows, release_years=None):
    years = np.arange(len(rows[0]))
    cells = np.array([[0] * (len(years) - len(row)) + row for row in rows], float)
    cohorts = np.array(release_years or range(len(rows)))
    return RecoveryMatrix(
        cohorts, years, np.array(released, float), cells[:, None], cohorts < 0, 0.0 * cohorts
    )


def fit_one(name, matrix, assumed=None, blocks=None):
    return fit(candidates([name], blocks)[0], matrix, assumed or Assumptions())


def column(model, symbol, name="estimate"):
    return model.rates.explode("year").query("parameter == @symbol")[name].to_numpy()


def read(folder):
    names = ("releases", "recoveries")
    return recovery_matrix({name: pd.read_csv(folder / f"{name}.csv") for name in names})[0]


def simulated(*sizes, **design):
    return recovery_matrix(standin.simulate(1, *sizes, **design))[0]


def test_matches_fishmethods(reference):
    matrix, assumed = read(reference / "hoenig-1998"), Assumptions(0.18)
    models = candidates(["F(t)M", "FM"])
    result = compare(models, matrix, assumed)[HOENIG]
    constant, yearly = result.fits
    assert column(yearly, "F") == pytest.approx([0.55449, 0.69651, 0.43144], abs=1e-5)
    assert column(yearly, "M") == pytest.approx(0.15750, abs=1e-5)
    assert column(yearly, "M", "standard_error") == pytest.approx(0.08199, abs=1e-5)
    assert column(constant, "F") == pytest.approx(0.58168, abs=5e-5)
    assert column(constant, "M") == pytest.approx(0.22562, abs=5e-5)
    assert (yearly.nll, constant.nll) == pytest.approx((1077.837, 1082.333), abs=5e-4)
    test = yearly.goodness_of_fit()
    assert (test.chi_square, test.degrees_of_freedom) == pytest.approx((6.36, 2), abs=0.005)
    assert result.c_hat == pytest.approx(3.182, abs=5e-4)
    # The reference QAICc follow from ĉ and −log L rounded to three decimals.
    rounded = compare(models, matrix, assumed, c_hat=3.182)[HOENIG]
    assert rounded.ranking["qaicc"].tolist() == pytest.approx([686.293, 687.480], abs=1e-3)


def test_matches_the_mallards_of_brownie_et_al(reference):
    matrix = read(reference / "brownie-1985")
    yearly, constant = fit_one("S(t)f(t)", matrix), fit_one("Sf", matrix)
    survival = [0.579062, 0.610951, 0.623859, 0.841686, 0.638490, 0.535684, 0.589795, 0.559378]
    assert column(yearly, "S") == pytest.approx(survival, abs=1e-6)
    assert column(yearly, "f")[:3] == pytest.approx([0.043290, 0.090704, 0.059418], abs=1e-6)
    assert column(constant, "S") == pytest.approx(0.634458, abs=1e-6)
    assert column(constant, "f") == pytest.approx(0.069839, abs=1e-6)
    assert (yearly.nll, constant.nll) == pytest.approx((4311.87, 4329.12), abs=0.005)


@settings(max_examples=10)
@given(st.lists(st.integers(-6, 6), min_size=6, max_size=6))
def test_yearly_survival_and_its_error_equal_the_closed_form(noise):
    a, b, c, d, e, f = (np.array([100, 50, 25, 100, 50, 100]) + noise).tolist()
    matrix = triangle([1000] * 3, [a, b, c], [d, e], [f])
    cohort, year = matrix.recoveries.sum(axis=1), matrix.recoveries.sum(axis=0)
    pending = np.cumsum(cohort) - np.cumsum(year) + year
    survival = (cohort * (pending - year) / pending)[:2] / cohort[1:]
    variance = (
        1 / cohort[:2] + 1 / cohort[1:] - 2 / 1000 + 1 / (pending - year)[:2] - 1 / pending[:2]
    )
    model = fit_one("S(t)f(t)", matrix)
    assert column(model, "S") == pytest.approx(survival, abs=1e-6)
    assert column(model, "f") == pytest.approx(cohort / 1000 * year / pending, abs=1e-7)
    assert column(model, "S", "standard_error") == pytest.approx(survival * variance**0.5, rel=1e-4)


def test_recovers_the_rates_of_fish_with_every_complication():
    reporting = np.array([0.5, 0.5, 0.7, 0.7, 0.6])
    assumed = Assumptions(reporting, 0.9, 0.1, 0.5, (0.0, 0.75))
    natural = [0.4, 0.4, 0.2, 0.2, 0.2]
    matrix = simulated(
        [60_000] * 5,
        np.array(FISHING) / 0.75,
        natural_mortality=standin.yearly(natural),
        availability=lambda fish: (fish.time % 1 < 0.75) * np.where(fish.at_liberty < 0.5, 1.8, 1),
        reporting=standin.yearly(reporting),
        initial_retention=0.9,
        shedding_rate=0.1,
    )
    # The first year has no mixed fish, so only an F shared with the second makes the model exact.
    blocks = {"F": [2013, 2014, 2015], "M": [2013]}
    model = fit_one("F(b)M(b)", matrix, assumed, blocks)
    assert model.converged
    for symbol, truth in (("F", FISHING), ("M", natural), ("F*", 1.8 * np.array(FISHING))):
        errors = column(model, symbol, "standard_error")
        assert (np.abs(column(model, symbol) - truth) < 3 * errors).all()
        assert errors.max() < 0.04
    ignored = fit_one("F(b)M(b)", matrix, assumed._replace(non_mixing=0), blocks)
    assert ignored.goodness_of_fit().p_value < 1e-20 < 0.001 < model.goodness_of_fit().p_value


def test_rates_around_a_year_without_releases_are_not_identifiable():
    matrix = triangle([1000, 1000], [100, 50, 25], [100], release_years=[0, 2])
    model = fit_one("S(t)f(t)", matrix)
    assert model.n_parameters == 4
    assert column(model, "f") == pytest.approx([0.1, np.nan, 0.1], nan_ok=True)
    assert set(column(model, "S", "status")) == {"not-identifiable"}
    assert column(fit_one("Sf", matrix), "S") == pytest.approx(0.5)


def test_yearly_f_and_m_cannot_be_split_in_the_last_year():
    matrix = triangle([1000] * 3, [110, 50, 25], [100, 55], [90])
    model = fit_one("F(t)M(t)", matrix)
    assert np.isnan(column(model, "M")).tolist() == [False, False, True]
    brownie = fit_one("S(t)f(t)", matrix)
    assert (model.n_parameters, model.nll) == pytest.approx((5, brownie.nll))
    for name in ("estimate", "standard_error"):
        assert column(model, "S", name)[:2] == pytest.approx(column(brownie, "S", name), rel=1e-4)


def test_rates_on_a_bound_are_flagged_and_keep_an_interval():
    matrix = triangle([1000] * 3, [100, 0, 25], [0, 50], [100])
    results = compare(candidates(["Sf(t)", "FM"]), matrix, Assumptions(0.1), c_hat=1)
    rates = results[BROWNIE].averaged.set_index(["parameter", "index"])
    assert rates.loc[("f", 1), ["estimate", "lower", "status"]].tolist() == [0, 0, "on-bound"]
    # No tags from about 1,500 at large: the limit is that of about two tags.
    assert rates.loc[("f", 1), "upper"] == pytest.approx(2 / 1500, rel=0.1)
    assert tables.ranking(results[HOENIG])["Note"].tolist() == ["M on a bound"]
    assert (results[HOENIG].averaged.query("parameter == 'M'")["upper"] > 0).all()


def test_a_cohort_that_all_came_back_expects_no_more_than_its_tags():
    model = fit_one("S(t)f(t)", triangle([20, 100, 100], [10, 6, 4], [40, 20], [40]))
    assert model.converged
    assert (model.expected.sum(axis=(1, 2)) <= model.layout.matrix.released + 1e-4).all()


@pytest.mark.parametrize("name", ["Sf", "S(t)f", "Sf(t)"])
def test_no_model_gains_by_expecting_more_returns_than_tags(name):
    matrix = triangle([40, 60, 400], [38, 1, 0], [2, 50], [380])
    assert (fit_one(name, matrix).expected.sum(axis=(1, 2)) < matrix.released).all()


def test_averaging_by_hand_and_the_rows_of_estimates():
    matrix = triangle([1000] * 3, [130, 45, 30], [90, 60], [100])
    result = compare(candidates(["F(t)M", "FM"]), matrix, Assumptions(0.5), c_hat=4)[HOENIG]
    support = np.exp(
        [-m.nll / 4 - (k := m.n_parameters + 1) * 3000 / (2999 - k) for m in result.fits]
    )
    weights = support / support.sum()
    values = np.array([column(model, "F")[0] for model in result.fits])
    errors = 2 * np.array([column(model, "F", "standard_error")[0] for model in result.fits])
    first = result.averaged.iloc[0]
    assert first["estimate"] == pytest.approx(weights @ values)
    assert first["adjusted_error"] ** 2 == pytest.approx(
        weights @ (errors**2 + (values - weights @ values) ** 2)
    )
    largest = result.rates.query("model == 'F(t)M' and method == 'mle'").iloc[0]
    assert first["lower"] <= largest["lower"] < largest["upper"] <= first["upper"]
    rows = pd.DataFrame(tables.estimates(result)).query("method == 'mle'")
    assert rows.query("parameter == 'F'").groupby("model")["index"].agg(list).to_dict() == {
        "F(t)M": ["0", "1", "2"],
        "FM": [""],
    }


def test_the_headline_is_the_yearly_model_and_its_mean_has_the_closed_form_error():
    matrix = triangle([1000] * 3, [100, 50, 25], [100, 50], [100])
    result = compare(candidates(["Sf", "S(t)f(t)"]), matrix, Assumptions(), c_hat=1)[BROWNIE]
    assert (result.best.name, result.headline.name) == ("Sf", "S(t)f(t)")
    # Brownie et al. (1985): neighbouring survivals share a cohort, so they covary negatively.
    covariance = -0.25 * (1 / 150 - 1 / 1000)
    variances = column(result.headline, "S", "standard_error") ** 2
    mean = result.rates.query("method != 'mle'").set_index("parameter").loc["S"]
    assert mean["adjusted_error"] ** 2 == pytest.approx(
        (variances.sum() + 2 * covariance) / 4, rel=1e-4
    )
    assert (mean["index"], mean["estimate"]) == ("0-1", pytest.approx(0.5))


def test_reporting_moves_f_and_m_but_not_their_sum():
    assumed = Assumptions(0.5)
    model = fit_one("FM", triangle([1000] * 3, [100, 50, 25], [100, 50], [100]), assumed)
    curve = checks.reporting_sensitivity(model, assumed, 4).query("M > 0")
    assert len(curve) >= 3
    assert curve["Z"].to_numpy() == pytest.approx(np.log(2))
    assert (curve["F"] * curve["reporting"]).to_numpy() == pytest.approx(0.2 * np.log(2))


def test_settings_that_the_matrix_cannot_bear_are_refused():
    matrix = triangle([1000] * 3, [100, 50, 25], [100, 50], [100])
    with pytest.raises(InputError, match="leaves no year"):
        fit_one("FM", matrix, Assumptions(non_mixing=3))
    with pytest.raises(InputError, match="years from 1 to 2"):
        fit_one("F(b)M", matrix, blocks=[7])


@given(st.floats(0.05, 2), st.floats(0.05, 2), st.floats(0, 0.9))
def test_a_short_season_is_a_pulse_fishery(fishing, natural, opens):
    matrix = triangle([1000], [100, 50, 25])
    layout = Layout(candidates(["FM"])[0], matrix, Assumptions(season=(opens, opens + 1e-6)))
    pulse = np.exp(-natural * opens - (fishing + natural) * np.arange(3)) * -np.expm1(-fishing)
    assert layout.expected(np.array([[fishing, natural]]))[0, 0, 0] == pytest.approx(
        1000 * pulse, rel=1e-3
    )
