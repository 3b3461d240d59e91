from pathlib import Path

import pandas as pd
import pytest

from tagging import style
from tagging.methods import estimates
from tagging.workflow import sweep as sweeping
from tagging.workflow import sweep_plot


def test_a_sweep_outlives_a_failure_resumes_and_is_the_same_on_dask(
    command, notebook, unedited, no_kernel
):
    distributed = pytest.importorskip("distributed")
    Path("grid.yaml").write_text("seed: [1, 13]\nquick: true\n")
    sweep = ("sweep", notebook, "grid.yaml", "--plot", "M", "--out")
    status, output = command(*sweep, "here")
    assert status == 1
    assert "1 of 2 points failed" in output
    assert "unlucky" in pd.read_csv("here/failures.csv").set_index("seed")["cause"][13]
    assert list(pd.read_csv("here/sweep.csv")["seed"]) == [1]

    Path("grid.yaml").write_text("seed: [1, 2]\nquick: true\n")
    status, output = command(*sweep, "here")
    assert status == 0
    assert "2 points, 1 already done" in output
    assert list(pd.read_csv("here/sweep.csv")["estimate"]) == pytest.approx([1 / 7, 2 / 7])
    assert Path("here/sweep.png").read_bytes().startswith(b"\x89PNG")
    assert list(pd.read_csv("here/sweep-wide.csv")["seed"]) == [1, 2]
    assert not Path("here/failures.csv").exists()
    Path("one.yaml").write_text("seed: [1]\nquick: true\n")
    again = command("sweep", notebook, "one.yaml", "--force", "--plot", "M", "--out", "here")[1]
    assert "1 points, 0 already done" in again
    command(*sweep, "here")

    Path("grid.yaml").write_text("seed: [1, 13, 2]\nquick: true\n")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, **loopback
    ) as c:
        status, output = command(*sweep, "dask", "--scheduler", c.scheduler_address)
    assert status == 1
    assert "unlucky" in output
    assert Path("dask/sweep.csv").read_bytes() == Path("here/sweep.csv").read_bytes()

    first, second = ("here/" + folder for folder in pd.read_csv("here/sweep.csv")["folder"])
    output = command("diff", first, second)[1]
    assert "parameter seed: 1 -> 2" in output
    assert "estimate all FM mle M: 0.1428571 (0 to 9) -> 0.2857143 (0 to 9)" in output
    assert "0 estimates and 0 verdicts" in command("diff", first, first.replace("here", "dask"))[1]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("sed: [1, 2]", "Did you mean 'seed'"),
        ("seed: [1, -2]", "from 0 to"),
        ("seed: 1", "a list of values"),
        (f"seed: {list(range(200))}\nreplicates: {list(range(200))}", "at most 10,000"),
    ],
    ids=["name", "range", "no list", "too large"],
)
def test_a_bad_grid_is_refused_before_anything_runs(command, notebook, grid, message):
    Path("grid.yaml").write_text(grid)
    status, output = command("sweep", notebook, "grid.yaml", "--out", "out")
    assert status == 2
    assert message in output
    assert not Path("out").exists()


def swept():
    """Three points, at the second of which another model is preferred."""
    models = {0: "constant", 30: "by year", 60: "constant"}
    rows = []
    for days, model in models.items():
        row = estimates.Estimate("YFT", model, "mle", "M", days / 100, 0, 1, "per year")
        other = row._replace(model="one pool", estimate=9)
        for each, preferred in ((row, "true"), (other, "false")):
            rows.append(each._asdict() | {"preferred": preferred, "days": days, "folder": days})
    return pd.DataFrame(rows).assign(basis="simulated", warnings="")


def test_the_wide_table_has_a_row_a_point_and_only_preferred_estimates():
    wide = sweeping._wide(swept(), ["days"])
    assert wide[["days", "YFT M", "YFT M upper"]].values.tolist() == [
        [0, 0, 1],
        [30, 0.3, 1],
        [60, 0.6, 1],
    ]
    assert wide["YFT M model"].tolist() == ["constant", "by year", "constant"]


def test_the_plot_joins_no_two_models(monkeypatch):
    drawn = []
    monkeypatch.setattr(style, "save", lambda figure, file: drawn.append(figure))
    sweep_plot.draw(sweep_plot.chosen(swept(), (), ["*/gone/*"]), ["days"], Path())
    (legend,) = drawn[0].legends
    assert [text.get_text() for text in legend.texts] == ["constant (mle)", "by year (mle)"]
    constant, _, by_year, _ = (pd.Series(line.get_ydata()) for line in drawn[0].axes[0].lines)
    assert constant.isna().tolist() == by_year.notna().tolist() == [False, True, False]
