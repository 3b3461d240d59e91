"""Runs an analysis at every point of a grid, here or on Dask, and collects the estimates."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tagging.chapter import files, folder, results
from tagging.chapter.files import Document
from tagging.chapter.markup import words
from tagging.errors import InputError, RunError
from tagging.methods.estimates import ESTIMATE_COLUMNS, each
from tagging.parameters import Values
from tagging.text import one_line, write_csv
from tagging.workflow import console, runner, sweep_plot
from tagging.workflow.analysis import Analysis, basis, read_yaml

MOST_POINTS = 10_000
_FILES = ("sweep.csv", "sweep-wide.csv", "sweep.png", "sweep.svg", "failures.csv")
#: The columns of format 2 come last, so that those of format 1 keep their places.
_COLUMNS = [*ESTIMATE_COLUMNS[:-2], "basis", "warnings", "folder", "preferred", "status"]


@dataclass
class _Point:
    #: The parameters that vary over the grid, as they are shown.
    varied: Document
    values: Values
    key: str
    folder: Path
    #: Why its run failed, if it did.
    cause: str = ""


def sweep(
    analysis: Analysis,
    grid: Path,
    fixed: Values,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    plot: Sequence[str],
    force: bool,
) -> None:
    """Run the points that ``out`` does not hold yet, then write the table and the plot."""
    if jobs and scheduler:
        raise InputError("Give --jobs or --scheduler, not both.")
    points = _points(analysis, grid, fixed, out)
    folder.check_free(out, _FILES, analysis.name)
    again = force or analysis.edited
    waiting = [point for point in points if again or not runner.holds(point.folder, point.key)]
    console.say(f"{analysis.name}: {len(points)} points, {len(points) - len(waiting)} already done")
    places = itertools.count(1)

    @contextmanager
    def reported(point: _Point) -> Iterator[None]:
        outcome = "done"
        try:
            yield
        except Exception as error:  # Whatever a run raised costs this point alone.
            point.cause = one_line(error) or type(error).__name__
            outcome = f"FAILED: {point.cause}"
        varied = ", ".join(f"{name} = {value}" for name, value in point.varied.items())
        console.say(f"[{next(places)}/{len(waiting)}] {varied}: {outcome}")

    def run_here(point: _Point, stop: Any) -> None:
        with reported(point):
            runner.execute(analysis, point.values, point.folder, stop=stop, force=True)

    if scheduler:
        for point, future in _on_dask(analysis, waiting, scheduler):
            with reported(point):
                _receive(point, future.result())
    else:
        console.side_by_side(run_here, waiting, jobs)
    done = [point for point in points if not point.cause]
    if not done:
        raise RunError(f"Every point failed. The first: {points[0].cause}")
    failed = pd.DataFrame(point.varied | {"cause": point.cause} for point in points if point.cause)
    table = pd.concat(map(_estimates, done), ignore_index=True)
    swept = list(table.columns.drop(_COLUMNS))
    with files.scratch() as work:
        write_csv(table[swept + _COLUMNS], work / "sweep.csv")
        write_csv(_wide(table, swept), work / "sweep-wide.csv")
        if len(failed):
            write_csv(failed, work / "failures.csv")
        plotted = sweep_plot.chosen(table, plot, analysis.study.headline)
        sweep_plot.draw(plotted, swept, work / "sweep.png")
        for note in folder.publish(work, out, analysis.name):
            console.say(note)
    console.say(f"Tables: {out / 'sweep.csv'}, {out / 'sweep-wide.csv'}\nPlot: {out / 'sweep.png'}")
    if len(failed):
        raise RunError(f"{len(failed)} of {len(points)} points failed: see {out / 'failures.csv'}.")


def _points(analysis: Analysis, grid: Path, fixed: Values, out: Path) -> list[_Point]:
    """Every combination of the grid's lists, each checked before anything runs."""
    given = {**read_yaml(grid), **fixed}
    axes = {name: values for name, values in given.items() if isinstance(values, list)}
    size = math.prod(map(len, axes.values()))
    if not axes or not size:
        raise InputError(f"{grid}: give each swept parameter a list of values, as `seed: [1, 2]`.")
    if size > MOST_POINTS:
        raise InputError(f"{grid}: {size:,} points, and a sweep takes at most {MOST_POINTS:,}.")
    shown = [name for name in axes if len(axes[name]) > 1] or axes
    points, inputs = {}, {}
    for combination in itertools.product(*axes.values()):
        given.update(zip(axes, combination, strict=True))
        try:
            values = analysis.resolve(given)
        except InputError as error:
            raise InputError(f"{grid}: {error}") from None
        varied = {name: _shown(values[name]) for name in shown}
        data = values["data"]
        if basis(data) == "user":
            values["data"] = str(Path(data).expanduser().resolve())
        if data not in inputs:
            inputs[data] = runner.input_hashes(analysis, values["data"])
        name = files.digest(values)[:12]
        key = runner.run_key(analysis, values, inputs[data])
        points[name] = _Point(varied, values, key, out / "points" / name)
    return list(points.values())


def _shown(value: Any) -> Any:
    return value if type(value) in (str, int, float) else json.dumps(value, ensure_ascii=False)


def _on_dask(
    analysis: Analysis, points: list[_Point], address: str
) -> Iterator[tuple[_Point, Any]]:
    """Each point as it ends, with its future."""
    try:
        from distributed import Client, as_completed

        client = Client(address, timeout="10s", set_as_default=False)
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: run `pip install ".[dask]"` in the checkout.'
        ) from None
    except (OSError, ValueError) as error:
        raise RunError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            console.say("The scheduler has no workers yet. Waiting for one.")
        notebook = analysis.notebook.read_bytes()
        futures = {
            client.submit(_on_worker, analysis.name, notebook, point.values, pure=False): point
            for point in points
        }
        for future in as_completed(futures, loop=client.loop):
            yield futures.pop(future), future


def _on_worker(name: str, notebook: bytes, values: Values) -> dict[str, bytes]:
    """Run one point and return its files, so that workers need no shared folder for results."""
    with files.scratch() as work:
        analysis, out = Analysis(name, work / f"{name}.ipynb"), work / "run"
        analysis.notebook.write_bytes(notebook)
        runner.execute(analysis, analysis.resolve(values), out)
        return {file: (out / file).read_bytes() for file in folder.own_files(out)}


def _receive(point: _Point, contents: Mapping[str, bytes]) -> None:
    if json.loads(contents["provenance.json"])["key"] != point.key:
        raise RunError("the worker's code, packages or data are not the same as this machine's")
    with files.scratch() as work:
        for name, content in contents.items():
            files.made(work / name).write_bytes(content)
        folder.publish(work, point.folder)


def _estimates(point: _Point) -> pd.DataFrame:
    """A point's rows of ``sweep.csv``."""
    run = runner.Run(point.folder)
    table = results.estimates(point.folder)
    for name, value in point.varied.items():
        # A swept parameter may share its name with a column of the estimates.
        table[f"{name} (swept)" if name in _COLUMNS else name] = value
    return table.assign(
        preferred=table["preferred"].map({True: "true", False: "false"}),
        basis="simulated" if run.summary["simulated"] else run.provenance["data"],
        warnings=" ".join(map(words, run.summary["alerts"])),
        folder=f"points/{point.folder.name}",
    )


def _wide(table: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """A row for each point, with each preferred estimate, its limits, status and model."""
    points = []
    for _, rows in table.groupby("folder", sort=False):
        point = rows.iloc[0][[*swept, "basis"]].to_dict()
        for row in each(rows.query("preferred == 'true'")):
            group = "" if row.group == "all" else row.group
            name = f"{group} {row.parameter} {row.index}".strip()
            point[name] = row.estimate
            for column in ("lower", "upper", "status", "model"):
                point[f"{name} {column}"] = getattr(row, column)
        points.append(point)
    return pd.DataFrame(points).assign(folder=table["folder"].unique())
