import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging import read, style
from tagging.methods.describe import places
from tagging.methods.describe.call import describe
from tagging.methods.result import Plot

HEADER = "tag,species,release_date,release_length,release_area,release_latitude,release_longitude,"
HEADER += "recapture_date,recapture_area,fleet,recapture_latitude,recapture_longitude"
ROWS = """
a,SKJ,2020-03-15,45,west,0,179,2021-01-20,east,seine,0,-179
b,SKJ,2020-03-15,95,west,0,179,2020-04-20,west,line,-25,135
c,SKJ,2021-03-15,105,east,-5,-175,,,,,
d,YFT,2021-03-15,,east,-5,-175,2021-06-25,,,,
"""


@pytest.fixture
def fish(tmp_path):
    (tmp_path / "tags.csv").write_text(HEADER + ROWS)
    return read(tmp_path / "tags.csv").tables["fish"]


def test_every_tally_holds_every_fish(fish):
    exhibits = describe(fish)
    years = exhibits["by-year"].frame.drop(columns="Returned (%)").to_numpy().tolist()
    assert years == [["SKJ", "2020", 2, 2, 1], ["SKJ", "2021", 1, 0, 1], ["YFT", "2021", 1, 1, 1]]
    for name in ("by-species", "by-area", "by-size"):
        assert exhibits[name].frame[["Released", "Returned"]].sum().tolist() == [4, 3]
    assert exhibits["by-gear"].frame["Recaptured"].sum() == 3
    sizes = exhibits["by-size"].frame["Length (cm)"].tolist()
    assert sizes == ["40 to 50", "90 to 100", "100 to 110", "unknown"]


def test_a_track_and_an_area_cross_the_date_line(fish):
    assert places.distances(fish).iloc[0] == pytest.approx(2 * 111.19, rel=1e-4)
    exhibits = describe(fish, {"middle": [-10, 10, 170, -170], "named": ["west"]})
    (axes,) = style.drawn(exhibits["movements"].draw).axes
    (box,) = axes.patches
    assert box.get_width() == 20
    assert np.ptp(axes.get_xlim()) < 90 and axes.get_xlim()[0] < box.get_x() < axes.get_xlim()[1]


def test_a_position_inland_is_listed_unless_the_study_is_of_fresh_water(fish):
    (row,) = describe(fish)["on-land"].frame.itertuples()
    assert (row.Line, row.At, row.Latitude) == (3, "recapture", -25)
    assert describe(fish.assign(release_latitude=46.0, release_longitude=-90.0))["on-land"] is None


def test_land_is_told_from_sea_and_from_ports():
    inland = {"Egypt": (26, 30), "Chukotka": (67, -177), "Chukotka again": (67, 183)}
    not_inland = {"Dakar": (14.7, -17.4), "Abidjan": (5.3, -4), "Pacific": (0, 180)}
    north, east = pd.DataFrame(inland | not_inland).T.items()
    assert places.inland(north[1], east[1]).tolist() == [True] * 3 + [False] * 3


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-89, 89), st.floats(-180, 180))
def test_a_distance_is_the_angle_between_two_points_on_a_sphere(a, b, c, d):
    north, east = np.radians([[a, c], [b, d]])
    points = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    angle = np.arccos(np.clip(points[:, 0] @ points[:, 1], -1, 1))
    assert places.kilometres([a, b], [c, d]) == pytest.approx(6371 * angle, abs=0.01)


@pytest.mark.parametrize("kept", [slice(None), slice(2, 3)], ids=["all", "no returns"])
@pytest.mark.parametrize("bare", [False, True])
def test_whatever_the_data_give_can_be_shown(fish, kept, bare):
    fish = fish[["recovered", "count", "days_at_liberty"]] if bare else fish
    for exhibit in filter(None, describe(fish[kept]).values()):
        assert style.drawn(exhibit.draw).axes if isinstance(exhibit, Plot) else len(exhibit.frame)
