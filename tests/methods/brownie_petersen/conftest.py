import pandas as pd
import pytest


@pytest.fixture
def trout():
    """Five small invented tables: two cohorts, two modelled fleets and one that is not."""
    releases = pd.DataFrame(
        [(2020, 1, 1.0, 500), (2020, 2, 1.25, 300), (2020, 2, 2.5, 200)],
        columns=["year", "quarter", "age", "released"],
    )
    recoveries = pd.DataFrame(
        [
            (2020, 1, 1.0, 2020, 1, "rod", 30),
            (2020, 1, 1.0, 2020, 2, "rod", 21),
            (2020, 1, 1.0, 2020, 3, "net", 9),
            (2020, 1, 1.0, 2020, 4, "otter", 4),
            (2020, 1, 1.0, 2021, 2, "rod", 6),
            (2020, 2, 1.25, 2020, 3, "rod", 14),
            (2020, 2, 1.25, 2021, 1, "net", 5),
            (2020, 2, 2.5, 2020, 4, "net", 11),
            (2020, 2, 2.5, 2021, 1, "rod", 3),
        ],
        columns=[
            *("release_year", "release_quarter", "release_age"),
            *("recovery_year", "recovery_quarter", "fleet", "recoveries"),
        ],
    )
    catch = pd.DataFrame(
        [
            (2020 + step // 4, step % 4 + 1, age + step / 4, fleet, level - 40 * step)
            for step in range(6)
            for age in (1.0, 2.25)
            for fleet, level in (("rod", 900), ("net", 400))
        ],
        columns=["year", "quarter", "age", "fleet", "catch"],
    )
    selectivity = pd.DataFrame(
        [("rod", 1.0, 1.0), ("rod", 4.0, 0.4), ("net", 1.0, 0.2), ("net", 4.0, 0.8)],
        columns=["fleet", "age", "selectivity"],
    )
    reporting = pd.DataFrame({"fleet": ["rod", "net"], "rate": [0.9, 0.2], "sd": [0.1, 0.05]})
    tables = {"releases": releases, "recoveries": recoveries, "catch": catch}
    tables |= {"selectivity": selectivity, "reporting": reporting}
    return {name: table.assign(line=table.index + 2) for name, table in tables.items()}
