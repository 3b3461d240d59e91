import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from tagging.errors import InputError
from tagging.io.inputs import read
from tagging.methods.multispecies import checks, data, tables
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.declarations import MODELS, QUANTITIES, declare
from tagging.methods.multispecies.decline import constant_mortality
from tagging.methods.multispecies.fit import fit_models
from tagging.methods.multispecies.profiles import limits, profiles
from tagging.models.seasonal import monthly_returns
from tagging.papers.multispecies import calibration, standin

#: The best of 25 starts by a separate program.
REFERENCE = {
    "A": 19242.69,
    "B": 19314.21,
    "C": 19242.69,
    "D": 19314.96,
    "E": 19525.38,
    "F": 19395.3,
}
TROUT = pd.DataFrame({"species": "trout", "period": ["1", "2"], "location": "all", "released": 1e5})
TRUTH = np.array([[0.3, 0.8, 1.0, 0.7, 1.0], [0.5, 0.8, 3.0, 0.8, 4.0]])


def simulate(releases, quantities, months):
    strata = releases.assign(**dict(zip(QUANTITIES, quantities.T, strict=True)))
    return standin.simulated_counts(months, 1, strata)


@pytest.fixture(scope="module")
def trout():
    counts = simulate(TROUT, TRUTH, 12)
    return Comparison(fit_models(counts, MODELS, starts=8, seed=1))


def test_every_model_reaches_the_reference_optimum(reference):
    dataset = read(reference / "multispecies-counts.csv", data.ACCEPT, data.NEED)
    fits = fit_models(data.Prepared(dataset, 12, 5).counts, MODELS, starts=12, seed=1)
    assert [fit.n_parameters for fit in fits.values()] == [33, 27, 31, 29, 28, 28]
    for name, fit in fits.items():
        assert fit.converged
        assert fits["A"].nll - 1e-6 <= fit.nll <= REFERENCE[name] + 0.01
        assert (fit.values >= [1, 0, 0, 0, 0]).all()
        assert (fit.values[:, 3:] <= [1, 2 * np.pi]).all()
        fates = np.column_stack([fit.expected, fit.layout.counts.released - fit.expected.sum(1)])
        counts = fit.layout.counts
        seen = np.column_stack([counts.recovered, counts.released - counts.recovered.sum(1)])
        chances = np.maximum(fates / counts.released[:, None], 1e-100)
        assert -np.sum(seen * np.log(chances)) == pytest.approx(fit.nll, abs=1e-6)
    assert fits["A"].at_bound[fits["A"].layout.kinds == 1].all()


def test_fish_followed_one_by_one_return_as_the_model_says(trout):
    expected = 1e5 * monthly_returns(12, *TRUTH.T[..., None])
    chi_square = ((trout.counts.recovered - expected) ** 2 / expected).sum()
    assert special.chdtrc(24, chi_square) > 0.01


def test_estimates_and_errors_agree_with_the_general_optimiser(trout):
    fit, counts = trout.fits["A"], trout.counts
    layout, table = fit.layout, Comparison(trout.fits, overdispersion=1).parameters("A")

    seen = np.column_stack([counts.recovered, counts.released - counts.recovered.sum(1)])

    def deviance_residuals(theta):
        returns = monthly_returns(12, *theta[layout.index].T[..., None])
        expected = counts.released[:, None] * np.column_stack([returns, 1 - returns.sum(1)])
        return (np.sign(seen - expected) * np.sqrt(2 * special.kl_div(seen, expected))).ravel()

    truth = TRUTH[layout.rows, layout.kinds]
    other = optimize.least_squares(deviance_residuals, truth, jac="3-point", ftol=1e-12)
    saturated = -special.xlogy(seen, seen / counts.released[:, None]).sum()
    errors = np.sqrt(np.diag(np.linalg.inv(other.jac.T @ other.jac)))
    assert fit.nll == pytest.approx(saturated + other.cost, abs=1e-5)
    assert table.estimate.to_numpy() == pytest.approx(other.x, abs=1e-3)
    assert table.standard_error.to_numpy() == pytest.approx(errors, rel=0.1)
    assert (abs(table.estimate - truth) < 4 * table.standard_error).all()


def test_profile_and_wald_intervals_agree_in_a_large_sample(trout):
    inflated = Comparison(trout.fits, overdispersion=4)
    profile = limits(profiles(inflated, "A")).query("parameter == 'total_mortality'")
    wald = inflated.total_mortality.query("model == 'A'")
    width = (wald.upper - wald.lower).to_numpy()
    assert (profile.upper - profile.lower).to_numpy() == pytest.approx(width, rel=0.1)
    plain = Comparison(trout.fits, overdispersion=1).total_mortality.query("model == 'A'")
    assert wald.standard_error.to_numpy() == pytest.approx(2 * plain.standard_error.to_numpy())


def test_identical_models_share_one_weight(trout):
    weight = trout.ranking.weight
    assert weight[["A", "C", "D", "F"]].tolist() == pytest.approx([0.25] * 4)


def test_the_rise_between_periods_is_recovered_and_reported(trout):
    (ratio,) = trout.ratios.query("model == 'average'").itertuples()
    assert abs(ratio.estimate - 3.8 / 1.8) < 3 * ratio.standard_error < 0.6
    rows = list(tables.estimates(trout, limits(profiles(trout, trout.best))))
    assert len({(*row[:4], row.index) for row in rows}) == len(rows)


def test_without_a_season_only_the_sum_of_the_rates_is_identified(trout):
    plain = declare([], {"flat": {"seasonal": False, "A": ["period"]}})
    comparison = Comparison(fit_models(trout.counts, plain, starts=4, seed=1), overdispersion=1)
    assert set(comparison.parameters("flat").status) == {"not-identifiable"}
    z = comparison.total_mortality.query("model == 'flat'")
    simple = [constant_mortality(row, np.ones(12)) for row in trout.counts.recovered]
    assert z.estimate.tolist() == pytest.approx(simple, abs=1e-3)
    assert (z.upper < 1.5 * z.lower).all()


def test_counts_too_thin_for_overdispersion_say_so_unless_it_is_given():
    counts = simulate(TROUT.assign(released=40), TRUTH, 12)
    fits = fit_models(counts, declare(["A"]), starts=4, seed=1)
    assert "few-tags" in [c.status for c in checks.of_models(Comparison(fits)) if not c.passed]
    with pytest.raises(InputError, match="sample size above 10"):
        Comparison(fits, overdispersion=2, sample_size=10)
    assert Comparison(fits, overdispersion=2).c_hat == 2


def test_a_calibration_trial_knows_the_published_truth():
    rows = {row[:2]: row for row in calibration.trial(calibration.DATA_SETS)}
    assert rows["preferred", "total_mortality_ratio, YFT 2"].truth == pytest.approx(11.90 / 2.46)
    assert all(row.lower <= row.estimate <= row.upper for row in rows.values())


def test_models_that_fit_alike_are_not_told_apart():
    releases = pd.DataFrame({"species": ["char", "trout"], "released": 4000})
    quantities = np.array([[0.2, 1.0, 1.0, 0, 0], [0.2, 2.0, 2.0, 0, 0]])
    releases = releases.assign(period="all", location="all")
    counts = simulate(releases, quantities, 12)
    # With a constant F each of these can match both the level and the decline of the returns.
    shared = {name: {"seasonal": False, name: []} for name in ("attrition", "initial_loss")}
    assert Comparison(fit_models(counts, declare([], shared), 6, 1)).ranking.delta.max() < 2
