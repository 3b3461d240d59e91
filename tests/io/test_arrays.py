import numpy as np
import pandas as pd
import pytest

from tagging import InputError, read
from tagging.io.tables.arrays import framed

CELLS = np.array([[30, 20, 9], [-1, 25, 12], [np.nan, 0, 18]])
RELEASED, YEARS, COUNTS = [500, 400, 300], [2001, 2002, 2003], [30, 20, 9, 25, 12, 18]
TRIANGLE = pd.DataFrame(CELLS, YEARS, YEARS)


@pytest.mark.parametrize(
    ("data", "released", "first"),
    [
        (CELLS, RELEASED, 1),
        (np.column_stack([CELLS, RELEASED]), None, 1),
        ([[30, 20, 9], [25, 12], [18]], RELEASED, 1),
        ({"N": RELEASED, "recapharv": CELLS, "relyrs": [2001, 2003]}, None, 2001),
        (pd.DataFrame(CELLS), RELEASED, 1),
        (pd.DataFrame(CELLS, YEARS), RELEASED, 2001),
        (TRIANGLE, RELEASED, 2001),
        (TRIANGLE.assign(N=RELEASED).iloc[::-1], None, 2001),
        ({"recoveries": TRIANGLE, "releases": pd.DataFrame({"N": RELEASED}, YEARS)}, None, 2001),
    ],
)
def test_every_shape_of_array_holds_the_same_matrix(data, released, first):
    tables = read(data if released is None else framed(data, released)).tables
    assert tables["releases"]["released"].tolist() == RELEASED
    assert tables["recoveries"]["recoveries"].tolist() == COUNTS
    assert (tables["recoveries"]["recovery_year"] - first).tolist() == [0, 1, 2, 1, 2, 2]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CELLS, "no numbers released"),
        ({"released": RELEASED[:2], "recoveries": CELLS}, "2 numbers, for a matrix of 3 rows"),
        ({"released": RELEASED, "recoveries": CELLS.T}, "row 2, column 1: 20 is before"),
        ({"released": RELEASED, "recoveris": CELLS}, "Did you mean 'recoveries'"),
        (np.array(RELEASED), "must hold numbers"),
    ],
)
def test_a_faulty_array_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_ages_and_fates_are_read_from_arrays_and_from_triangles():
    one = {"released": RELEASED, "recoveries": CELLS, "first_year": 2001}
    arrays = {"adult": {**one, "released_alive": 2 * CELLS.clip(0)}}
    arrays["young"] = {**one, "released_alive": 3 * CELLS.clip(0)}
    parts = [("Adults", "kept", 1), ("Adults", "released", 2), ("juv", "kept", 1), ("juv", "R", 3)]
    rows = [(n * TRIANGLE.clip(0)).assign(N=RELEASED, age=a, fate=f) for a, f, n in parts]
    for data in (arrays, pd.concat(rows)):
        found = read(data).tables["recoveries"]
        assert found["age"].tolist() == [0] * 6 + [1] * 6
        assert found["recoveries"].tolist() == COUNTS * 2
        assert found["released_alive"].tolist() == [n * count for n in (3, 2) for count in COUNTS]
