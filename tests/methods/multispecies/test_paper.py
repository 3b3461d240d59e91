import numpy as np
import pandas as pd
import pytest

from tagging.chapter.claims import ledger
from tagging.papers.multispecies import claims, conclusions, records
from tagging.papers.multispecies.audit import audit, audit_claims


def test_the_audit_recovers_what_the_tables_leave_out():
    found = audit()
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
    counts = records.real_counts("published", 12)
    assert counts.recovered.ravel() == pytest.approx(table.recovered.to_numpy(), abs=0.006)
    assert np.repeat(counts.released, 12).tolist() == table.released.tolist()


def test_the_records_alone_lose_only_recovered_fish(sources):
    table, counts = records.beside_table1(), records.real_counts("records", 12)
    dropped = table.released_records - counts.released
    assert dropped.sum() > 0
    assert dropped.tolist() == (table.recovered_records - counts.returned).tolist()


@pytest.mark.parametrize(
    ("delta", "words"),
    [([3, 5], "**holds**"), ([3, -1], "only 1 of 2"), ([-3, -1], "not confirmed")],
)
def test_the_conclusion_on_attrition_follows_the_numbers(delta, words):
    tests = pd.DataFrame({"data": "records", "delta": delta, "separate": np.greater(delta, 2)})
    assert words in conclusions.attrition_statement(tests)


def test_the_conclusion_on_the_rise_tells_undetermined_from_refuted():
    limits = [(1.2, 23.0), (0.4, 1.2), (0.0, np.inf)]
    tests = pd.DataFrame(limits, columns=["lower", "upper"]).assign(
        data="records alone", species=["SKJ", "BET", "YFT"], estimate=[5.3, 0.7, 13.0]
    )
    tests["verdict"] = list(map(conclusions._rise_verdict, tests.lower, tests.upper))
    text = conclusions.rise_statement(tests)
    assert "**plausible** for skipjack (×5.3, 95% interval 1.2–23.0)" in text
    assert "**too large** for bigeye" in text
    assert "**undetermined** for yellowfin." in text


def test_totals_that_guided_the_selection_are_not_reproduced():
    same = records.table1().rename(columns=lambda name: f"{name}_records")
    found = ledger(claims._table1(same, "real-data"))
    senegal = found.claim.str.contains("Senegal")
    assert set(found.verdict[senegal]) == {"untestable"}
    assert set(found.verdict[~senegal]) == {"reproduced"}
