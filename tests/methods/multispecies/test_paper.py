from itertools import islice

import numpy as np
import pandas as pd
import pytest

from tagging.chapter.claims import ledger
from tagging.methods.estimates import Estimate
from tagging.papers.multispecies import claims, data, printed, review
from tagging.papers.multispecies.audit import Audit, audit_claims


def test_the_audit_recovers_what_the_tables_leave_out():
    found = Audit()
    assert (found.sample_size, round(found.c_hat, 2)) == (85, 49.89)
    assert found.misfit < 0.01 < 0.1 < found.next_misfit
    assert sorted(found.ranking.index[found.ranking.beats_a]) == ["B", "C", "D", "F"]
    exact = [2.46, 10.98, 2.78, 9.50, 2.12, 6.76]
    assert found.averages.exact_weights.tolist() == pytest.approx(exact, abs=0.01)
    verdict = ledger(audit_claims(found)).drop_duplicates("claim").set_index("claim").verdict
    assert (verdict[verdict.index.str.match(r"Model .: (Z|number)")] == "reproduced").all()
    assert verdict["Model E: attrition is in range"] == "differs"
    assert verdict["Model B: monthly F is in range"] == "reproduced"


def test_published_totals_give_the_reference_counts(sources, reference):
    table = pd.read_csv(reference / "multispecies-counts.csv")
    counts = data.real_counts("published", 12)
    assert counts.recovered.ravel() == pytest.approx(table.recovered.to_numpy(), abs=0.006)
    assert np.repeat(counts.released, 12).tolist() == table.released.tolist()


def test_the_records_alone_lose_only_recovered_fish(sources):
    table, counts = data.beside_table1(), data.real_counts("records", 12)
    dropped = table.released_records - counts.released
    assert dropped.sum() > 0
    assert dropped.tolist() == (table.recovered_records - counts.returned).tolist()


@pytest.mark.parametrize(
    ("numbers", "status", "verdict"),
    [
        ((3, 2, 5), "ok", "holds"),
        ((3, 2, 5), "poor-fit", "weaker"),
        ((1.5, 1.1, 2), "ok", "weaker"),
        ((0.7, 0.4, 1.2), "ok", "does-not-hold"),
        ((2, 0.8, 5), "ok", "cannot-tell"),
        ((9, 2, 90), "not-identifiable", "cannot-tell"),
    ],
)
def test_the_verdict_on_a_rise_follows_our_interval(numbers, status, verdict):
    ours = Estimate("SKJ", "", "", "", *numbers, status=status)
    assert review.rise(ours, "3.41").verdict == verdict


def test_totals_that_guided_the_selection_are_not_reproduced():
    same = printed.STRATA.rename(columns=lambda name: f"{name}_records")
    found = ledger(islice(claims.data_claims(None, None, same, None, "real-data"), 16))
    senegal = found.claim.str.contains("Senegal")
    assert set(found.verdict[senegal]) == {"untestable"}
    assert set(found.verdict[~senegal]) == {"reproduced"}
