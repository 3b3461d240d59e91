import json
from dataclasses import dataclass

import pandas as pd
import pytest

from tagging import InputError, read
from tagging.methods.checks import Check, enough, remark
from tagging.methods.estimates import Estimate, maker
from tagging.methods.options import Common, method, option
from tagging.methods.result import Result, Table
from tagging.parameters import Number
from tagging.text import Limits, html_table, interval, write_csv

FISH = pd.DataFrame(
    {
        "tag": ["a", "b"],
        "release_date": pd.to_datetime(["2020-01-20"] * 2),
        "days_at_liberty": [5, None],
    }
)
ROWS = [
    Estimate("pike", "new", "mle", "M", 0.3, 0.2, 0.4, preferred=True),
    Estimate("pike", "old", "mle", "M", 0.9, 0.8, 1.0),
]


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    reporting: float = option(1.0, Number(0, 1), "A share.")
    reporting_sd: float = option(0.0, Number(0), "Its uncertainty.")


@method(Options, ["fish"], ["release_date"])
def echo(data, options):
    return Result("Echo", ["Done."], ROWS, [], {}, details=(len(data.tables["fish"]), options))


def test_a_row_takes_the_gravest_status_of_the_checks_that_bear_on_it():
    checks = [
        Check("Stuck", False, "R-hat 2.", "Run on.", "not-converged", {"model": "old"}),
        enough(3, 10, "tags", "Tag more.", "Tags", group="pike"),
        Check("Flat", True, "Curved.", "", "not-identifiable"),
    ]
    fit = Result("Test", ["M is 0.3."], ROWS, checks, {})
    assert fit.estimates["status"].tolist() == ["few-tags", "not-converged"]
    assert "3 tags, fewer than 10. Tag more." in str(fit)
    assert "R-hat" not in str(fit) and "R-hat 2. Run on." in set(fit.checks["detail"])
    assert (fit.estimate("M").estimate, fit.estimate("M", model="old").estimate) == (0.3, 0.9)


def test_what_is_not_identifiable_is_shown_without_a_number():
    fit = Result("Test", [], [ROWS[0]._replace(status="not-identifiable")], [], {})
    assert "0.3" not in str(fit) and "not identifiable" in fit._repr_html_()


def test_only_one_row_of_a_quantity_is_preferred():
    with pytest.raises(ValueError, match="Two estimates are preferred"):
        Result("Test", [], [row._replace(preferred=True) for row in ROWS], [], {})


def test_a_result_or_its_run_folder_sets_an_option_with_its_uncertainty(tmp_path):
    supplies = {"reporting": {"reporting": 0.4, "reporting_sd": 0.1, "unknown": 1}}
    (tmp_path / "summary.json").write_text(json.dumps({"supplies": supplies}))
    for earlier in (Result("Test", [], ROWS, [], {}, supplies=supplies), str(tmp_path)):
        _, options = echo(FISH, reporting=earlier).details
        assert (options.reporting, options.reporting_sd) == (0.4, 0.1)
    with pytest.raises(InputError, match="no estimate for it"):
        echo(FISH, reporting=echo(FISH))


def test_a_result_opens_with_what_was_read():
    assert str(echo(FISH)).splitlines()[1].startswith("Read 2 fish, of which 1 w")


def test_a_method_takes_what_read_returns_and_refuses_as_the_reader_does():
    assert echo(read(FISH)).details[0] == 2
    with pytest.raises(InputError, match="release_date"):
        echo(read(FISH.drop(columns="release_date")))


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.283, 0.161, 0.377), "0.28 (0.16 to 0.38)"),
        ((0.9878, 0.975, 0.996), "0.988 (0.975 to 0.996)"),
        ((19894.2, 15000.4, 24000.0), "19,894 (15,000 to 24,000)"),
        ((0.0, 0.0, 0.12), "0.00 (0.00 to 0.12)"),
        ((2.5, 1.0, float("inf")), "2.5 (1.0 to ∞)"),
    ],
)
def test_an_interval_has_the_digits_that_its_width_deserves(values, text):
    assert interval(*values) == text


def test_a_failed_check_that_names_estimates_lowers_them_and_a_remark_does_not():
    checks = [Check("Gap", False, "20%.", "", where={"model": "new"}), remark("Growth", "None.")]
    fit = Result("Test", [], ROWS, checks, {})
    assert fit.estimates["status"].tolist() == ["poor-fit", "ok"]


def test_the_answer_is_made_from_the_final_statuses_which_carry_earlier_doubts():
    @method(Options, ["fish"])
    def status(data, options):
        return Result("Test", lambda fit: [fit.estimate("M").status], ROWS, [], {})

    rate = maker("all", "binomial", "mle", preferred=True)("reporting", (0.4, 0.2, 0.6))
    supplies = {"reporting": {"reporting": 0.4}}
    sound = Result("Test", [], [rate], [], {}, supplies=supplies)
    thin = Result("Test", [], [rate], [enough(3, 10, "tags", "", "Tags")], {}, supplies=supplies)
    assert status(FISH, reporting=sound).answer == ["ok"]
    assert status(FISH, reporting=thin).answer == ["poor-fit"]


def test_an_interval_is_shown_in_one_cell_and_saved_in_three(tmp_path):
    frame = pd.DataFrame({"Model": ["a", "b"], "Linf": [Limits(208, 170, 289), "none"]})
    assert "208 (170 to 289)" in html_table(frame)
    write_csv(frame, tmp_path / "t.csv")
    lines = ["Model,Linf,Linf lower,Linf upper,Linf note", "a,208,170,289,", "b,,,,none"]
    assert (tmp_path / "t.csv").read_text().splitlines() == lines
    fit = Result("Test", [], ROWS, [], {"curves": Table(frame, "")})
    assert fit.table("curves")["Linf upper"][0] == 289
