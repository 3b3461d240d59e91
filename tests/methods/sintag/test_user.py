import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.io.inputs import read
from tagging.methods.sintag import prose, study, user
from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.records import month_number
from tagging.methods.sintag.stock import Uncertainty
from tagging.resources import DATA

EXAMPLES = DATA / "examples"
HEADER = "species,release_date,release_length,recapture_date,recovered\n"


def take_in(path, **settings):
    return user.take_in(read(path, user.ACCEPT, user.NEED), Settings(**settings))


def written(folder, text, name="tags.csv"):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture(scope="module")
def trout(tmp_path_factory):
    """Growth to 60 cm at k = 0.3, with M = 0.35 and F = 0.25, watched for eight years."""
    rng, count = np.random.default_rng(2), 6000
    released = pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(0, 730, count), "D")
    years, length = rng.exponential(1 / 0.6, count), rng.uniform(15, 45, count)
    ended = pd.Series(released + pd.to_timedelta(np.round(365.25 * years), "D"))
    seen = (rng.random(count) < 0.25 / 0.6) & (ended < "1998-01-01")
    grown = pd.Series(60 - (60 - length) * np.exp(-0.3 * years) + rng.normal(0, 1, count))
    fish = pd.DataFrame({"species": "trout", "release_date": released, "release_length": length})
    fish = fish.assign(recapture_date=ended.where(seen), recapture_length=grown.where(seen))
    return written(
        tmp_path_factory.mktemp("trout"), fish.round({"release_length": 1}).to_csv(index=False)
    )


def test_a_species_with_no_parameters_gets_them_from_its_recaptures_and_says_so(trout):
    (stock,) = take_in(trout).stocks
    assert stock.assumed["growth"][0] == pytest.approx({"linf": 60, "k": 0.3}, rel=0.03)
    assert stock.assumed["natural_mortality"][0] == pytest.approx(0.35, abs=0.03)
    warnings = " ".join(prose.borrowed_values([stock]))
    assert "rough estimate" in warnings and "Indian Ocean" not in warnings


def test_too_few_recaptures_for_natural_mortality_give_only_an_upper_limit(tmp_path):
    path = written(tmp_path, HEADER + "lobster,2010-01-15,9,,no\n" * 5)
    stocks, month = take_in(path).stocks, month_number("2012-01")
    results = study.run(stocks, month, Uncertainty(0.2, 0, 0, 100, 1))
    assert "at most 5 lobster" in prose.alive(results, month)
    assert results[0].alive(month).tolist() == [5, 0, 5]
    assert "upper limits" in " ".join(prose.borrowed_values(stocks))
    assert set(study.estimates(results, [month]).query("parameter == 'alive'").unit) == {
        "fish, at most"
    }
    (stock,) = take_in(path, natural_mortality=0.2).stocks
    assert not stock.sized
    alive = stock.model.project(month_number("2012-01")).account["alive"]
    assert alive.iloc[-1] == pytest.approx(5 * np.exp(-0.4))
    with pytest.raises(InputError, match="needs growth too"):
        take_in(path, natural_mortality={"ages": [0, 1], "rates": [1, 0.2]})


def test_no_row_is_lost_silently(tmp_path):
    rows = [
        "SKJ,2006-01-15,50,2006-03-20,yes",
        "SKJ,2006-01-15,50,,yes",
        "SKJ,2006-01-15,,,no",
        "SKJ,,50,,no",
        "wahoo,2006-01-15,90,,no",
    ]
    intake = take_in(written(tmp_path, HEADER + "\n".join(rows)))
    reasons = dict(zip(intake.set_aside["line"], intake.set_aside["reason"], strict=True))
    assert reasons == {4: "no release length", 5: "no release date"}
    stock, wahoo = intake.stocks
    assert wahoo.upper_limit and not stock.upper_limit
    assert stock.tags.recaptures["month"].tolist() == [month_number("2006-03")] * 2
    assert any("no date: 1" in warning for warning in intake.warnings)
    results = study.run(intake.stocks, month_number("2006-06"), Uncertainty(0, 0, 0, 100, 1))
    assert "exceed the fish left" in prose.cautions(results, month_number("2006-06"))[0]


@pytest.mark.parametrize("name", ["sintag-simulated-skj.ss", "sintag-simulated-yft.tag"])
def test_an_assessments_recaptures_are_raised_only_when_asked(name):
    tables = read(EXAMPLES / name).tables
    for settings, factor in (({}, 1), ({"reporting": 0.8}, 1.25)):
        (stock,) = take_in(EXAMPLES / name, **settings).stocks
        total = stock.model.project(stock.tags.last_record).account.iloc[-1]
        assert stock.name.lower() in name
        assert total["released"] == pytest.approx(tables["releases"]["released"].sum())
        assert total["removed"] == pytest.approx(factor * tables["recaptures"]["recaptured"].sum())


def test_quarters_become_months_and_ages_become_lengths(tmp_path):
    text = "13 99 1 3 1 1 0 1 NET\n1 1 2 0 8\n1 1 18 1 999 0 8 30\n1 17 1 1 2\n1 19 1 1 6\n0 999"
    path = written(tmp_path, text, "data.ss")
    given = {"natural_mortality": 0.1, "growth": {"ages": [0, 10], "lengths": [0, 100]}}
    intake = take_in(path, first_month="1950-01", **given)
    tags = intake.stocks[0].tags
    assert set(tags.releases["month"] - month_number("1951-04")) == {0, 1, 2}
    assert set(tags.recaptures["month"] - month_number("1951-07")) == {0, 1, 2}
    assert tags.releases["length"].mean() == pytest.approx(21.25)
    assert intake.set_aside[["line", "reason"]].values.tolist() == [[4, "recapture before release"]]
    assert any("first_month" in warning for warning in take_in(path, **given).warnings)


def test_a_multifan_recapture_keeps_its_release_class_even_if_that_is_empty(tmp_path):
    text = "1 40 3 10\n2\n1 2006 5\n0 80 10\n44 3 2006 8 1\n60 1 2007 2 2\n"
    (stock,) = take_in(written(tmp_path, text, "a.tag"), species="bigeye").stocks
    origins = stock.tags.releases.iloc[stock.tags.recaptures["release"]]
    assert origins[["length", "number"]].values.tolist() == [[45, 0], [65, 10]]
    assert stock.model.project(stock.tags.last_record).account["removed"].iloc[-1] == pytest.approx(
        3
    )


def test_a_misspelt_fleet_is_refused():
    stocks = take_in(EXAMPLES / "sintag-simulated.csv", fleet_reporting={"longlin": 0.1}).stocks
    with pytest.raises(InputError, match="Did you mean 'longline'"):
        study.run(stocks, month_number("2009-09"), Uncertainty(0, 0, 0, 100, 1))
