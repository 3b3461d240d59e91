import pytest

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Untestable, Within, ledger


@pytest.mark.parametrize(
    ("published", "computed", "rule", "verdict"),
    [
        ("0.60", 0.6049, Rounding(), "reproduced"),
        ("0.60", 0.6051, Rounding(), "differs"),
        ("0.6", 0.64, Rounding(), "reproduced"),
        ("0.60", 0.61, Rounding(slack=0.006), "reproduced"),
        ("19,894", 19_895, Rounding(), "differs"),
        ("−2.36", -2.36, Rounding(), "reproduced"),
        ("5.89e-06", 5.9e-06, Rounding(), "differs"),
        ("0.3", 0.45, Within(0.1, 0.5), "reproduced"),
        ("0.3", 0.55, Within(0.1, 0.5), "differs"),
        ("100", 109, Margin(relative=0.1), "reproduced"),
        ("100", 111, Margin(relative=0.1, absolute=5), "differs"),
        ("falls with age", None, Holds(True, "it falls"), "reproduced"),
        ("falls with age", "rises", Holds(False, "it falls"), "differs"),
        ("1", float("nan"), Rounding(), "untestable"),
        ("1", 1, Untestable("no records"), "untestable"),
    ],
)
def test_verdicts_follow_their_rule(published, computed, rule, verdict):
    assert Claim("c", "Table 1", published, computed, "real-data", rule).verdict == verdict


def test_agreement_counts_for_nothing_on_simulated_or_uninformative_data():
    rows = ledger(
        [
            Claim("c", "text", "1", 1, "simulated", Rounding()),
            Claim("c", "text", "1", 1, "real-data", Rounding(), identifiable=False),
            Claim("c", "text", "1", 1, "published-tables", Rounding(), note="A sum"),
        ]
    )
    assert list(rows["verdict"]) == ["untestable", "not-identifiable", "reproduced"]
    assert rows["note"][2] == "A sum. Rule: equal to the printed digits."
