import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.io.inputs import read
from tagging.methods.tag_return.candidates import candidates
from tagging.methods.tag_return.data import cut_rows, recovery_matrix, reporting_by_year


def given(releases, recoveries):
    frames = {
        "releases": pd.DataFrame(releases, columns=["release_year", "released"]),
        "recoveries": pd.DataFrame(
            recoveries, columns=["release_year", "recovery_year", "recoveries"]
        ),
    }
    return {name: frame.assign(line=frame.index + 2) for name, frame in frames.items()}


STUDY = given(
    [(2001, 100), (2002, 0), (2003, 50), (2005, 70)],
    [(2001, 2001, 9), (2001, 2003, 4), (2003, 2004, 2)],
)


def test_unlisted_cells_are_empty_and_late_releases_are_set_aside():
    matrix, left_out = recovery_matrix(STUDY)
    assert matrix.release_years.tolist() == [2001, 2003]
    assert matrix.recoveries.tolist() == [[9, 0, 4, 0], [0, 0, 0, 2]]
    assert left_out[["file", "line"]].values.tolist() == [["data (releases)", 5]]


def test_the_last_year_can_extend_the_study_or_cut_it_short():
    matrix, left_out = recovery_matrix(STUDY, last_year=2006)
    assert (matrix.recoveries.shape, len(left_out)) == ((3, 6), 0)
    matrix, left_out = recovery_matrix(STUDY, last_year=2003)
    assert (matrix.recoveries.sum(), left_out["line"].tolist()) == (13, [5, 4])


@pytest.mark.parametrize(
    ("recoveries", "cause"),
    [
        ([], "both releases and recoveries"),
        ([(2001, 2001, 30)], "one year of recoveries cannot give survival"),
        ([(2001, 2001, 3), (2001, 2002, 1)], "too few recoveries"),
        ([(2001, 2002, 0)], "too few recoveries"),
        ([(2001, 2201, 20)], "limit is 100 years"),
    ],
)
def test_unusable_matrices_are_refused(recoveries, cause):
    with pytest.raises(InputError, match=cause):
        recovery_matrix(given([(2001, 100)], recoveries))


def test_recoveries_of_an_age_that_was_not_released_are_refused():
    tables = given([(2001, 100)], [(2001, 2001, 20), (2001, 2002, 9)])
    tables["releases"]["age"] = 1
    tables["recoveries"]["age"] = [1, 0]
    with pytest.raises(InputError, match="2001 came back, of an age"):
        recovery_matrix(tables)


def test_reporting_rates_by_year():
    years = np.arange(2001, 2005)
    assert reporting_by_year({2003: 0.6, 1990: 0.2}, years).tolist() == [0.2, 0.2, 0.6, 0.6]
    assert reporting_by_year(0.3, years).tolist() == [0.3] * 4
    with pytest.raises(InputError, match="no rate for the first year"):
        reporting_by_year({2002: 0.5}, years)
    with pytest.raises(InputError, match="2 rates, but there are 4 years"):
        reporting_by_year([0.5, 0.6], years)


def test_blocks_add_only_the_models_that_they_allow():
    added = {m.name for m in candidates(blocks={"M": [2003]})} - {m.name for m in candidates()}
    assert added == {"F(t)M(b)"}
    with pytest.raises(InputError, match="years in which F changes"):
        candidates(["F(b)M"], {"M": [2003]})
    with pytest.raises(InputError, match="no model uses it"):
        candidates(["FM"], [2003])


def test_only_rows_wholly_after_the_last_year_are_set_aside(tmp_path):
    file = tmp_path / "matrix.csv"
    file.write_text("year,released,2001,2002,2003\n2001,500,30,20,9\n2002,400,,25,0\n2003,300,,,18")
    tables, later = cut_rows(read(file).tables, 2002)
    matrix, left_out = recovery_matrix(tables, 2002)
    assert (matrix.recoveries.sum(), later) == (75, 9)
    assert set(left_out["line"]) == {4}
