"""The manual's walk-through, run as it is printed."""

import re
import shlex

import pandas as pd
import pytest

from tagging.chapter import results
from tagging.io.inputs import read
from tagging.resources import BOOK


def test_a_spreadsheet_gives_a_report_an_export_and_a_plan(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (BOOK / "manual" / "walk-through.md").read_text(encoding="utf-8")
    for line in "".join(re.findall(r"(?s)```bash\n(.*?)```", page)).splitlines():
        status, said = command(*shlex.split(line)[1:])
        assert status == 0, said
    named = re.findall(r"`((?:runs|mfcl)/\S+)`", page)
    assert named and all((tmp_path / name).is_file() for name in named)

    fish = pd.read_csv("examples/programme-simulated.csv")
    block = read("ss3/tags-data-block.ss").tables
    assert block["releases"]["released"].sum() == len(fish)
    assert block["recaptures"]["recaptured"].sum() == fish["recapture_date"].notna().sum()
    assert set(pd.read_csv("ss3/rates.csv")["applied_in"]) == {"parameters"}

    rates = results.estimates(tmp_path / "runs/programme").query("preferred").set_index("parameter")
    assumed = pd.read_csv("runs/design/tables/assumptions.csv", index_col=0)["Assumed"]
    assert assumed["natural_mortality"] == pytest.approx(rates["estimate"]["M"])
    assert assumed["tagging_survival"] == 0.95
