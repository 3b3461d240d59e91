"""Slips in a user's tables that would change M must not pass unremarked."""

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen import data
from tagging.methods.brownie_petersen.cautions import cautions
from tagging.methods.brownie_petersen.layout import lay_out
from tagging.methods.brownie_petersen.options import Options


def said(tables, **settings):
    return " ".join(cautions(lay_out(tables, Options(**settings))))


def test_one_late_tag_does_not_lengthen_the_fit(trout):
    quarters = len(lay_out(trout, Options()).times)
    late = trout["recoveries"][:1].assign(recovery_year=2022, recovery_quarter=4, recoveries=1)
    trout["recoveries"] = pd.concat([trout["recoveries"], late], ignore_index=True)
    assert len(lay_out(trout, Options()).times) == quarters
    assert "after 2021-Q2, where the fit ends (see last_year), count as not seen: 1." in said(trout)
    assert len(lay_out(trout, Options(last_year=2022)).times) == 12


def test_recoveries_that_go_on_after_the_catches_are_fitted(trout):
    trout["catch"] = trout["catch"].query("year == 2020")
    assert len(lay_out(trout, Options()).times) == 6


def test_a_misspelt_fleet_is_named(trout):
    assert "Is it" not in said(trout)
    trout["recoveries"] = trout["recoveries"].replace({"net": "nets"})
    assert "its 25 tags are taken off the releases and not fitted. Is it 'net'?" in said(trout)
    assert "'net' is said to report tags" in said(trout)


def test_an_unknown_catch_is_neither_zero_nor_a_pause_in_fishing(trout):
    catch = trout["catch"]
    gap = (catch["fleet"] == "net") & (catch["year"] == 2020) & (catch["quarter"] == 2)
    unknown = lay_out(trout | {"catch": catch.assign(catch=catch["catch"].mask(gap))}, Options())
    assert unknown.fished.all()
    assert not unknown.catch_known[1, :, 1].any()
    assert np.isfinite(unknown.catch).all()
    assert "no catch row and no tag in 2020-Q2" in said(trout | {"catch": catch[~gap]})


def test_a_catch_of_a_species_never_released_is_named(trout):
    tables = {name: table.assign(species="trout") for name, table in trout.items()}
    tables["catch"].loc[:2, "species"] = "truot"
    programme = data.programme(Dataset("brownie-petersen", tables), Options())
    assert "no 'truot' was released, so its 3 rows" in programme.aged.warnings[0]


def test_tag_loss_is_missed_species_by_species():
    options = Options(initial_retention={"cod": 0.9}, shedding_rate=0.1)
    stocks = [data.stock_of(name, {}, options, data.Facts()) for name in ("cod", "ling")]
    assert data.without_loss(stocks) == ["ling"]
