import numpy as np
import pytest
from scipy import stats

from tagging.chapter.claims import Claim
from tagging.methods.attrition import updating
from tagging.methods.attrition.data import tabulate
from tagging.methods.attrition.fit import AttritionFit, Interval
from tagging.methods.attrition.replicates import Replicates
from tagging.papers.betyp_attrition import claims, printed, review, standin


@pytest.fixture(scope="module")
def rebuilt():
    return updating.summary(updating.update(printed.likelihoods(), printed.PRIOR_RANGE, 100_000, 1))


def test_resampling_the_printed_quantiles_agrees_with_quadrature(rebuilt):
    grid = np.linspace(0, 1.2, 5000)
    likelihood = np.exp(printed.likelihoods()[printed.SMOOTH](grid))
    for name, prior in (
        ("normal", stats.norm(0.525, 0.191)),
        ("rectangular", stats.uniform(0.15, 0.75)),
    ):
        mean = np.average(grid, weights=likelihood * prior.pdf(grid))
        assert rebuilt["mean"][printed.SMOOTH, name] == pytest.approx(mean, abs=0.004)


def test_the_open_ranges_hold_both_curves_and_refuse_the_other_priors_mean(rebuilt):
    ranges = printed.open_ranges()
    for (_, prior), row in rebuilt.iterrows():
        for statistic in printed.STATISTICS:
            lower, upper = ranges.loc[prior, statistic]
            assert lower < row[statistic] < upper
    assert ranges.upper["normal", "mean"] < float(printed.TABLE_2["mean"]["rectangular"])


@pytest.mark.parametrize(
    ("lower", "upper", "verdict"),
    [
        (0.1, 0.4, "reproduced"),
        (0.1, 0.25, "differs"),
        (-0.1, 0.25, "differs"),
        (-0.1, 0.4, "untestable"),
        (np.nan, np.nan, "untestable"),
    ],
)
def test_an_effect_is_reproduced_only_by_an_interval_that_excludes_zero(lower, upper, verdict):
    rule = claims.effect_rule(Interval(0.2, lower, upper), 0.3)
    assert Claim("effect", "text", "0.3", 0.2, "real-data", rule).verdict == verdict


def test_only_the_median_of_the_text_differs_from_the_tables():
    differing = [claim for claim in printed.arithmetic_claims() if claim.verdict != "reproduced"]
    assert [claim.published for claim in differing] == ["0.675"]


def test_every_printed_number_has_a_claim(rebuilt):
    fish = standin.simulate(1)
    returns = tabulate(fish, horizon_months=12)
    found = [
        *claims.data_claims(fish, "simulated"),
        *claims.effect_claims(AttritionFit(returns), "simulated"),
        *claims.bootstrap_claims(Replicates(returns, 20, 1), np.zeros(5, bool), "simulated"),
        *printed.posterior_claims(rebuilt.loc[printed.SMOOTH], "published-tables", ""),
        *printed.arithmetic_claims(),
    ]
    assert set(printed.TEXT.claim) <= {claim.claim for claim in found}
    for source, table in (("Table 1", printed.TABLE_1), ("Table 2", printed.TABLE_2)):
        values = [claim.published for claim in found if claim.source == source]
        assert sorted(values) == sorted(table.to_numpy().ravel())


def test_the_stand_in_returns_conventional_tags_at_the_printed_rate():
    rates = [standin.simulate(seed).groupby("tag_type").recovered.mean() for seed in range(20)]
    assert np.mean([rate["conventional"] for rate in rates]) == pytest.approx(0.627, abs=0.01)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ((0.3, 0.1, 0.5), "holds"),
        ((0.1, -0.05, 0.2), "weaker"),
        ((-0.1, -0.3, 0.1), "does-not-hold"),
        ((0.2, -0.1, 0.5), "cannot-tell"),
    ],
)
def test_the_verdict_on_a_loss_follows_our_interval(ours, verdict):
    assert review.effect_verdict(Interval(*ours), 0.3)[0] == verdict
