"""The makers of rows, tables, checks, figures and trials that the methods share."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tagging import papers
from tagging.methods import checks, estimates, plots, tables
from tagging.methods.result import Result
from tagging.text import Limits, joined, species_name, title

VALUES = {("M", "west"): (0.4, 0.3, 0.5), ("F", "west"): (0.2, 0.1, 0.3), ("M", "east"): (2, 1, 3)}
ROWS = estimates.of_values(VALUES, "YFT", "areas", "mle", {"F": "a year"}, preferred=True)
TABLE = estimates.table(ROWS)


def test_rows_from_values_and_from_a_table_agree():
    frame = TABLE[["parameter", "estimate", "lower", "upper", "unit"]].assign(other=1)
    shared = {"group": "YFT", "model": "areas", "method": "mle", "preferred": True}
    assert estimates.of_table(frame, index=TABLE["index"], **shared) == ROWS
    assert [row.unit for row in ROWS] == ["", "a year", ""]


def test_an_estimate_in_words_gives_any_status():
    assert ROWS[0].worded("a year") == "0.40 (0.30 to 0.50) a year"
    assert ROWS[0]._replace(status="poor-fit").worded() == "0.40 (0.30 to 0.50) (status: poor fit)"


def test_a_wide_table_keeps_the_order_of_the_rows():
    table = tables.wide(TABLE, "parameter", {"M": "Natural"}, group="Species", index="Area")
    assert list(table) == ["Species", "Area", "Natural", "F"]
    assert list(table["Area"]) == ["west", "east"]
    assert list(table["Natural"]) == [Limits(0.4, 0.3, 0.5), Limits(2, 1, 3)]
    assert pd.isna(table["F"][1])
    assert list(tables.wide(TABLE, "index", {}, parameter="Rate")) == ["Rate", "west", "east"]


def test_columns_that_say_nothing_are_left_out():
    table = pd.DataFrame({"Species": "all", "Note": "", "Tag": ["", "dart"]})
    assert list(tables.without_blanks(table)) == ["Tag"]


def test_names_in_prose():
    assert joined("abcde", 2) == "a, b and 3 more"
    assert joined("abc", 2) == "a, b and c"
    assert [title("YFT"), title("all")] == ["Yellowfin", ""]
    assert species_name("all", "the fish") == "the fish"


def test_a_check_of_fits_names_those_that_did_not_converge():
    fits = {"A": SimpleNamespace(converged=True), "B": SimpleNamespace(converged=False)}
    (check,) = checks.about([checks.converged(fits, "")], "west", index="west")
    assert (check.name, check.detail) == ("Convergence, west", "Did not converge: B.")
    assert list(checks.judged(TABLE, [check])["status"]) == ["not-converged"] * 2 + ["ok"]


def test_a_list_with_no_status_lowers_no_estimate():
    check = checks.none_of("Ages", "Thin", ["1"], "", None)
    assert not check.passed
    assert set(checks.judged(TABLE, [check])["status"]) == {"ok"}


@pytest.mark.parametrize(
    "groups",
    [
        {"BET": 1, "YFT": 2},
        pd.DataFrame({"group": ["YFT", "BET"]}).groupby("group"),
        [SimpleNamespace(name="BET"), SimpleNamespace(name="YFT")],
    ],
)
def test_a_panel_for_each_group_under_one_legend(groups):
    figure, panels = plots.by_group(groups, "Age", "M")
    for axes, _ in panels:
        plots.band(axes, plots.levels(axes, ["young", "old"]), (2, 1, np.array([3, 4])), 1, "Fit")
        plots.guide(axes, y=2)
    plots.finished(figure)
    labels = [(axes.get_title(), axes.get_ylabel()) for axes in figure.axes]
    assert labels == [("Bigeye", "M"), ("Yellowfin", "")]
    assert [text.get_text() for text in figure.legends[0].texts] == ["Fit"]
    assert figure.axes[1].get_ylim()[0] == 0


def test_trials_by_parameter_and_by_index():
    fit = Result("Areas", iter(["An answer."]), ROWS, [], {})
    (trial,) = papers.trials("preferred", fit, {"M": 1.5}, index="east")
    assert trial == ("preferred", "M", 1.5, 2, 1, 3, "ok")
    (trial,) = papers.trials("preferred", fit, {"west": 0.25}, "F in the {}", parameter="F")
    assert trial[1:4] == ("F in the west", 0.25, 0.2)


def test_a_printed_table_keeps_its_labels_as_text():
    assert "0" in papers.published("shedding", "table6", "one_tag").index
