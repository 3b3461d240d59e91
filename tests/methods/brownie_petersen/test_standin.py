import numpy as np
import pytest
from scipy.linalg import expm

from tagging.papers.brownie_petersen import printed, standin


@pytest.fixture(scope="module")
def bigeye():
    return standin.simulate(4, ["BET"])


def test_a_seed_fixes_each_species_whatever_the_others():
    alone = standin.simulate(2, ["BET"], standin.SMALL).tables
    among = standin.simulate(2, design=standin.SMALL).tables
    for name in ("releases", "recoveries", "catch"):
        assert among[name].query("species == 'BET'").reset_index(drop=True).equals(alone[name])
    assert not standin.simulate(3, ["BET"], standin.SMALL).tables["catch"].equals(alone["catch"])


def test_returns_agree_with_a_markov_chain_built_from_the_truth(bigeye):
    truth, design = bigeye.truth, standin.FULL
    effort = truth["fishing_mortality"]["fishing_mortality"].to_numpy().reshape(23, 4)
    selectivity = truth["selectivity"]["selectivity"].to_numpy().reshape(4, 28)
    natural = standin.natural_mortality("BET").to_numpy()
    expected = np.zeros(5)
    for group in bigeye.tables["releases"].itertuples():
        first = 4 * (group.year - 2005) + group.quarter - 2
        state = np.append(0.993 * group.released, np.zeros(5))
        for time in range(first, 23):
            age = min(int(4 * group.age) - 1 + time - first, 27)
            generator = np.zeros((6, 6))
            generator[0, 1:] = np.append(effort[time] * selectivity[:, age], design.unmodelled)
            generator *= design.unmixed if time == first else 1
            generator[0, 0] = -generator.sum() - natural[age] - 0.017
            state = state @ expm(generator / 4)
        expected += state[1:] * np.append(printed.reporting()["rate"][list(design.fleets)], 0.3)
    seen = bigeye.tables["recoveries"].groupby("fleet")["recoveries"].sum()
    seen = seen[[*design.fleets, standin.UNMODELLED_FLEET]].to_numpy()
    assert bigeye.tables["releases"]["released"].sum() == 34_570
    assert np.abs((seen - expected) / np.sqrt(expected)).max() < 3.5


def test_catches_scatter_by_thirty_percent_around_the_true_catch(bigeye):
    cells = bigeye.tables["catch"]
    for name in ("fishing_mortality", "selectivity"):
        cells = cells.merge(bigeye.truth[name])
    cells["birth"] = cells["year"] + (cells["quarter"] - 1) / 4 - cells["age"]
    cells["F"] = cells["fishing_mortality"] * cells["selectivity"] / 4
    other = (standin.natural_mortality("BET") + standin.FULL.unmodelled) / 4
    total = cells.groupby(["birth", "age"])["F"].sum().add(other.rename_axis("age"), level="age")
    alive = np.exp(total - total.groupby("birth").cumsum())
    chance = (alive * (1 - np.exp(-total)) / total).rename("chance")
    cells = cells.join(chance, on=["birth", "age"])
    # Every catch of a cohort tells of the same first number, which for recruits averages 1.5e7.
    first = cells["catch"] / (cells["F"] * cells["chance"])
    ratio = first / first.groupby(cells["birth"]).transform("mean")
    assert ratio.std() == pytest.approx(0.3, abs=0.02)
    assert ratio.groupby(cells["year"]).mean().to_numpy() == pytest.approx(1, abs=0.05)
    assert first[cells["age"] == 0.25].mean() == pytest.approx(1.5e7, rel=0.2)
