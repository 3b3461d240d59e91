import pytest

from tagging.errors import InputError
from tagging.io.inputs import read
from tagging.methods.multispecies import data

COUNTS = "species,period,location,released,month,recovered\n"


@pytest.fixture
def prepare(tmp_path):
    def prepared(text, months=3, minimum_returns=1, periods=None):
        (tmp_path / "tags.csv").write_text(text)
        dataset = read(tmp_path / "tags.csv", data.ACCEPT, data.NEED)
        return data.Prepared(dataset, months, minimum_returns, periods)

    return prepared


def test_undated_returns_are_shared_with_the_months_beyond_the_last(prepare):
    rows = [f"pike,1,lake,100,{m},{n}" for m, n in [(1, 10), (3, 5), (9, 5), ("", 4)]]
    counts = prepare(COUNTS + "\n".join(rows)).counts
    assert counts.recovered.tolist() == [[12, 0, 6]]
    assert (counts.returned[0], counts.table().undated.iloc[0]) == (24, 4)


def test_fish_give_the_same_counts_as_their_table(prepare):
    days = ["0", "", "30", "", "31", "70"]
    result = prepare("species,days_at_liberty\n" + "\n".join(f"pike,{day}" for day in days))
    table = prepare(COUNTS + "pike,1,a,6,1,2\npike,1,a,6,2,1\npike,1,a,6,3,1").counts
    assert result.counts.recovered.tolist() == table.recovered.tolist() == [[2, 1, 1]]
    assert result.counts.released.tolist() == [6]
    assert "no period or location" in result.warnings[0]


def test_periods_run_in_numerical_order_and_thin_strata_are_listed(prepare):
    rows = "pike,10,a,50,3,9\npike,9,a,60,2,9\nperch,9,a,70,1,2"
    result = prepare(COUNTS + rows, months=12, minimum_returns=5)
    assert result.counts.names == ["pike, period 9, a", "pike, period 10, a"]
    assert result.counts.released.tolist() == [60, 50]
    assert result.set_aside.line.tolist() == [4]
    assert "3 months are used" in result.warnings[0]
    assert "stop before month 3" in result.warnings[-1]


def test_tag_types_are_pooled_with_their_releases(prepare):
    rows = "dart,pike,1,a,50,1,4\ndart,pike,1,a,50,3,2\nloop,pike,1,a,30,1,1"
    result = prepare(f"tag_type,{COUNTS}{rows}")
    assert (result.counts.released[0], result.counts.recovered.tolist()) == (80, [[5, 0, 2]])
    assert "pooled" in result.warnings[0]


def test_periods_come_from_release_years(prepare):
    fish = """species,release_date,recapture_date
pike,2001-01-01,2001-03-15
pike,2001-03-01,
pike,1990-01-01,1990-01-20
pike,1995-01-01,
"""
    result = prepare(fish, periods={"after": [2000, 2005], "before": [1990, 1991]})
    assert result.counts.strata.period.tolist() == ["before", "after"]
    assert result.set_aside.line.tolist() == [5]
    assert "2001-03-15. By then 2 of the 3 fish" in result.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("released,month,recovered\n10,3,1", "no column species, period or location"),
        (COUNTS + "pike,1,a,10,2,3", "3 are needed"),
        (COUNTS + "pike,1,a,10,3,0", "too few to fit"),
        (COUNTS + "\n".join(f"pike,{n},a,10,3,1" for n in range(61)), "the limit is 60"),
    ],
)
def test_unusable_data_get_one_message(prepare, text, message):
    with pytest.raises(InputError, match=message):
        prepare(text)
