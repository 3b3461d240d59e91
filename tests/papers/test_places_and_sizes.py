"""The analyses over the general model: their simulated fish, their real tags, and their words."""

import pandas as pd
import pytest

import tagging
from tagging.io.dataset import Dataset
from tagging.papers import pacific
from tagging.papers.movement import Options, calibration, data, standin
from tagging.papers.size_mortality import standin as sizes


@pytest.fixture(scope="module")
def fish():
    return standin.simulate(1)


def moving(fish, **options):
    tags = Dataset("fish", {"fish": fish})
    return tagging.fit_returns(tags, movement="~ 1", reporting=0.7, **options)


def test_moves_at_any_moment_are_found_by_quarter(fish):
    fit = moving(fish, fishing_mortality="~ area")
    for origin, to in standin.MOVES:
        row = fit.estimate("movement", index=f"{origin}>{to}")
        assert row.lower < calibration.chances()[f"{origin}>{to}"] < row.upper
    assert "from area west to centre" in fit.answer[1]
    assert {"flows", "displacement", "map"} <= set(fit.plots)


def test_the_first_table_leaves_out_combinations(fish):
    fit = moving(fish, fishing_mortality="~ area + year")
    assert "west:2016" in set(fit.preferred["index"])
    assert "west:2016" not in str(fit)
    assert all(
        words in str(fit) for words in ("area west", "year 2016", "from area east to centre")
    )


def test_movement_in_one_area_is_refused(fish):
    with pytest.raises(tagging.InputError, match="movement needs two"):
        moving(fish, areas={"all": list(standin.FISHING)})


def test_mortality_by_size_is_found_and_worded():
    tags = Dataset("fish", {"fish": sizes.simulate(1).fish})
    fit = tagging.fit_returns(
        tags,
        natural_mortality="~ length_class",
        fishing_mortality="~ length_class",
        **sizes.SETTINGS,
    )
    for lower, truth in zip([0, 50, 65, 80], sizes.RATES["M"], strict=True):
        assert fit.estimate("M", index=lower).lower < truth < fit.estimate("M", index=lower).upper
    assert "65 to 80 cm" in fit.answer[0] and "under 50 cm" in fit.answer[0]


def test_the_rttp_skipjack_are_those_of_the_reference_case(sources, reference):
    releases = pacific.tags("SKJ", "RTTP", [5, 6, 7, 8]).tables["releases"]
    expected = pd.read_csv(reference / "skipjack-size" / "releases.csv")["released"].sum()
    assert releases.query("20 <= length < 70")["released"].sum() == pytest.approx(expected, 1e-4)


def test_the_better_of_the_yellowfins_two_optima_is_found(sources):
    """At the other, 7 units of log-likelihood worse, F in area 2 is 1.8."""
    tags = data.load("real", Options())
    fit = tagging.fit_returns(tags, movement="~ 1", fishing_mortality="~ area")
    assert fit.estimate("nll").estimate < 1820
    assert fit.estimate("F", index=2).upper < 0.5
