"""Occasions, seasons, rewards and seeding trials, and the columns of fish that go with them."""

import pytest

from tagging.errors import InputError

FISH = "tag,release_date,recapture_date\nA1,2006-03-14,2006-04-01\nA2,2006-03-14,\n"
SEEDING = "fleet,seeded,found\nPS,20,17\n"
REWARDS = "release_year,reward,released,returned\n2001,$0,900,40\n2001,$100,50,7\n"


@pytest.mark.parametrize(
    ("text", "kind", "last"),
    [
        (
            "occasion,caught,recaptured,newly_marked\n1,9,0,9\n2,8,2,5\n",
            "occasions",
            {"occasion": 2, "caught": 8, "recaptured": 2, "newly_marked": 5, "line": 3},
        ),
        (
            "marked,caught,recaptured\n90,40,16\n",
            "occasions",
            {"occasion": 1, "marked": 90, "caught": 40, "recaptured": 16, "line": 2},
        ),
        (
            "season,released,scanned,recaptured\n2011,50,900,0\n2012,60,800,4\n",
            "seasons",
            {"season": 2012, "released": 60, "scanned": 800, "recaptured": 4, "line": 3},
        ),
        (
            REWARDS,
            "rewards",
            {"year": 2001, "reward": 100, "released": 50, "returned": 7, "line": 3},
        ),
        (SEEDING, "seeding", {"fleet": "PS", "seeded": 20, "found": 17, "line": 2}),
    ],
)
def test_each_kind(load, text, kind, last):
    dataset = load(text)
    assert dataset.kind == kind
    assert dataset.tables[kind].iloc[-1].to_dict() == last


def test_more_found_than_seeded_is_refused(load):
    with pytest.raises(InputError, match="line 2: 'found' is '27', but must be no more than"):
        load(SEEDING.replace("17", "27"))


@pytest.mark.parametrize(
    ("accept", "tables"),
    [
        (None, ["fish", "rewards", "seeding"]),
        (["fish", "rewards", "seeding"], ["fish", "rewards", "seeding"]),
        (["seeding"], ["seeding", "rewards"]),
    ],
)
def test_trials_stand_beside_fish(load, accept, tables):
    dataset = load({"a.csv": FISH, "b.csv": SEEDING, "c.csv": REWARDS}, accept)
    assert (dataset.kind, list(dataset.tables)) == (tables[0], tables)
    assert accept == ["seeding"] or not dataset.warnings


def test_reward_age_and_fate(load):
    rows = "2006-03-14,2006-04-01,$20,adult,Kept\n2006-03-14,2006-04-01,,young,released\n"
    fish = load(f"release_date,recapture_date,reward,age,fate\n{rows}2006-03-14,,5,3,\n")
    traits = fish.tables["fish"][["reward", "age", "fate"]].astype(object)
    assert traits.fillna(-1).to_numpy().tolist() == [
        [20, 1, "harvested"], [-1, 0, "released_alive"], [5, 3, -1],
    ]  # fmt: skip


def test_growth_increments_timed_in_years(load):
    dataset = load("release_length,recapture_length,release_time,recapture_time\n40,45,1.25,1.75\n")
    fish = dataset.tables["fish"].iloc[0]
    assert (fish.release_time, fish.days_at_liberty, fish.recovered) == (1.25, 182.625, True)
    assert not dataset.warnings
