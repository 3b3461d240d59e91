from tagging.io.inputs import read
from tagging.methods.tag_return.period import cut_rows
from tagging.methods.tag_return.records import recovery_matrix


def test_only_rows_wholly_after_the_last_year_are_set_aside(tmp_path):
    file = tmp_path / "matrix.csv"
    file.write_text("year,released,2001,2002,2003\n2001,500,30,20,9\n2002,400,,25,0\n2003,300,,,18")
    tables, later = cut_rows(read(file).tables, 2002)
    matrix, left_out = recovery_matrix(tables, 2002)
    assert (matrix.recoveries.sum(), later) == (75, 9)
    assert set(left_out["line"]) == {4}
