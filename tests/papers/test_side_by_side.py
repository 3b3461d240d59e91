"""Which estimates of a run the synthesis would lean on."""

import pandas as pd

from tagging.papers import side_by_side


def test_the_refit_without_ordering_decides_what_the_ordering_holds(tmp_path):
    # By age: the chapter's label, and M without the ordering. With it, M is 1.0 (0.9 to 1.1).
    ages = {1: ("the ordering", 1.02), 2: ("the ordering", 0.8), 3: ("data", 1.2), 6: ("data", 1)}
    rows = [("main", name, "", value) for name, value in (("max_rhat", 1), ("min_ess", 900))]
    rows.append(("main", "overdispersion", "", 1))
    for age, (_, free) in ages.items():
        rows += [("main", "M", age, 1), ("unordered", "M_refit", age, free)]
    table = pd.DataFrame(rows, columns=["model", "parameter", "index", "estimate"])
    table = table.assign(group="BET", method="bayes", lower=0.9, upper=1.1, unit="")
    table.to_csv(tmp_path / "estimates.csv", index=False)
    (tmp_path / "tables").mkdir()
    bands = pd.DataFrame({"Species": "BET", "Set by": [label for label, _ in ages.values()]})
    bands.to_csv(tmp_path / "tables" / "natural-mortality.csv", index=False)

    found = side_by_side.entries({"brownie-petersen": tmp_path}, set())
    faults = [entry.fault for entry in found if entry.quantity == side_by_side.MORTALITY]
    assert faults == ["", "held by the ordering", "held by the ordering", ""]
