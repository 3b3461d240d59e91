import numpy as np
import pandas as pd
import pytest

from tagging.methods.shedding import data, fit, groups, priors
from tagging.methods.shedding.options import Options
from tagging.papers.shedding import audit, calibration, curves, earlier, standin
from tagging.papers.shedding import claims as on_records


@pytest.fixture(scope="module")
def claims():
    return {claim.claim: claim for claim in audit.claims()}


@pytest.mark.parametrize(
    ("name", "computed", "verdict"),
    [
        ("Recaptures with one tag", 256, "reproduced"),
        ("Percentage with one tag", 100 * 256 / 3095, "differs"),
        ("AICc of A1", 2 * 424.923 + 4 + 12 / 1548, "reproduced"),
        ("AICc of A2", 2 * 424.880 + 6 + 24 / 1547, "differs"),
        ("BIC of A2", 2 * 424.880 + 3 * np.log(1551), "reproduced"),
        ("SKJ: the text's λ is Table 4's", 0.059, "differs"),
    ],
)
def test_printed_arithmetic(claims, name, computed, verdict):
    assert claims[name].computed == pytest.approx(computed)
    assert claims[name].verdict == verdict


def test_the_rebuilt_curve_is_within_its_allowance_of_a_known_posterior():
    years = np.arange(11)
    fish = data.from_table(standin.table(1), "")[0]
    for group in groups.by_species(fish, priors.elicit(Options(), earlier.estimates())):
        row = {}
        for name in fit.PARAMETERS:
            each = group.marginal(name)
            row[name], (row[f"{name}_lower"], row[f"{name}_upper"]) = each.mean, each.interval
        rebuilt, allowance = curves.rebuilt(pd.Series(row).round(3), years)
        assert (np.abs(rebuilt - group.lost(years)[0]) <= allowance).all()


def test_the_allowance_rejects_the_curve_at_the_means():
    table = curves.curves()
    assert len(table) == (3 + 8) * 11
    last = table[table.year == 10]
    assert ((last.at_means - last.printed.astype(float)).abs() > last.allowance).all()


def test_a_part_of_the_records_can_contradict_a_count_but_not_confirm_it():
    fish = pd.DataFrame({"species": ["BET", "SKJ", "YFT"], "count": [1173, 486, 10]})
    ledger = [c for c in on_records.counts(fish, None, "real-data") if "recovered" in c.claim]
    assert [claim.verdict for claim in ledger] == ["differs", "untestable", "untestable"]


def test_earlier_studies_keep_the_limit_and_drop_the_unknown():
    studies = earlier.estimates()
    assert (len(studies["alpha"]), studies["lambda"].min()) == (13, 0.001)
    initial, rate = priors.elicit(Options(), studies)[priors.INFORMATIVE]
    assert initial.quantile([0.5, 0.9]) == pytest.approx([0.965, 0.993])
    assert rate.quantile(0.5) == pytest.approx(0.087)


def test_a_calibration_trial_is_near_the_truth():
    rows = [row for row in calibration.trial(1) if row.estimator.startswith("preferred")]
    assert {row.parameter for row in rows} == {"alpha", "lambda", "proportion_lost"}
    assert all(abs(row.estimate - row.truth) < row.upper - row.lower for row in rows)
