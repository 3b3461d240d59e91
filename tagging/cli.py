"""The ``tagging`` command. Each subcommand imports what it needs, so that help is instant."""

import io
import json
import os
import signal
import sys
import textwrap
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from tagging import __version__
from tagging.chapter.files import made
from tagging.errors import InputError, RunError
from tagging.resources import ANALYSES, DATA
from tagging.workflow.garbage import collect_seldom

_Values = dict[str, Any]
_PATH = click.Path(path_type=Path)


def _read_files(context: Any, option: Any, files: Sequence[Path]) -> _Values:
    from tagging.workflow.analysis import read_yaml

    return {name: value for file in files for name, value in read_yaml(file).items()}


_parameter = click.option(
    "-p",
    "typed",
    nargs=2,
    multiple=True,
    callback=lambda context, option, pairs: dict(pairs),
    metavar="NAME VALUE",
    help="Set a parameter.",
)
_file = click.option(
    "-f",
    "stored",
    type=_PATH,
    multiple=True,
    callback=_read_files,
    metavar="PARAMS.yaml",
    help="Read parameters from a file. A later -f wins, and -p wins over all.",
)
_force = click.option("--force", is_flag=True, help="Run even if nothing has changed.")
_jobs = click.option(
    "--jobs", type=click.IntRange(1, 512), metavar="N", help="Runs at a time. [default: all cores]"
)
_out = partial(click.option, "--out", type=_PATH, metavar="DIR", show_default=True)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tagging")
def _tagging() -> None:
    """Tag-recapture analyses, on the public tuna records or on your own tags."""


@_tagging.command("list")
@click.argument("analysis", required=False)
def _list(analysis: str | None) -> None:
    """List the analyses, or the parameters of one."""
    from tagging.workflow.analysis import Analysis, names

    if analysis is None:
        for name in names():
            click.echo(f"{name:<18} {Analysis.find(name).study.title}")
        return
    if analysis == "export":
        from tagging.workflow.export import parameters

        declared = parameters()
    else:
        declared = Analysis.find(analysis).declared()
    for name, (default, text) in declared.items():
        click.echo(f"{name} = {json.dumps(default, ensure_ascii=False)}")
        click.echo(textwrap.fill(text, 96, initial_indent="    ", subsequent_indent="    "))


@_tagging.command("run")
@click.argument("analysis")
@_parameter
@_file
@_out(help="[default: runs/ANALYSIS]")
@_force
def _run(analysis: str, typed: _Values, stored: _Values, out: Path | None, force: bool) -> None:
    """Run one analysis, or an edited copy of its notebook."""
    from tagging.workflow import console
    from tagging.workflow.analysis import Analysis

    found = Analysis.find(analysis)
    job = found, found.resolve(stored | typed), out or Path("runs", found.name)
    done = console.run(job, force=force)
    console.show_summary(done)
    click.echo(f"Report: {done.folder / 'report.html'}")


@_tagging.command("book")
@_parameter
@_file
@_out(default="book/_build")
@_jobs
def _book(typed: _Values, stored: _Values, out: Path, jobs: int | None) -> None:
    """Run every analysis that has changed, and build the book in DIR/html."""
    from tagging.workflow.book.building import build

    click.echo(f"Book: {build(stored | typed, out, jobs)}")


@_tagging.command("check")
@click.argument("path", type=_PATH, metavar="FILE")
@_parameter
@_file
@click.option(
    "--save", type=_PATH, metavar="READING.yaml", help="Write the reading, to edit for -f."
)
def _check(path: Path, typed: _Values, stored: _Values, save: Path | None) -> None:
    """Show what a file or folder is read as, and which rows are set aside."""
    from tagging.io.describe import as_parameters, describe
    from tagging.io.inputs import ReadOptions, read
    from tagging.parameters import READING, check_all

    # A run's parameter file may be given as it is: only its reading settings matter here.
    stored = {name: value for name, value in stored.items() if name in READING}
    settings = check_all(stored | typed, READING, "tagging check")
    dataset = read(path, accept=None, options=ReadOptions.of(settings))
    click.echo(describe(dataset))
    if save:
        text = as_parameters(dataset)
        if save.exists() and save.read_text("utf-8", "replace") != text:
            raise InputError(f"{save} exists and differs. Remove it, or give --save another name.")
        made(save).write_text(text, encoding="utf-8")
        click.echo(f"The reading is in {save}. Give it to any command with -f.")


@_tagging.command("export")
@click.argument("path", type=_PATH, metavar="FILE")
@click.option("--to", "target", type=click.Choice(["ss3", "mfcl"], False), required=True)
@click.option(
    "--model",
    type=_PATH,
    metavar="DIR",
    help="Take years, seasons, areas, ages and fleets from this SS3 model.",
)
@_parameter
@_file
@_out(help="[default: exports/FORMAT]")
def _export(
    path: Path, target: str, model: Path | None, typed: _Values, stored: _Values, out: Path | None
) -> None:
    """Write a table of fish as the tag inputs of Stock Synthesis or MULTIFAN-CL.

    SS3 needs -p growth. `tagging list export` shows every parameter.
    """
    from tagging.workflow.export import run

    click.echo(run(path, target, out or Path("exports", target), stored | typed, model))


@_tagging.command("paper")
@click.argument("runs", nargs=-1, required=True, type=_PATH, metavar="RUN...")
@_out(default="paper")
def _paper(runs: Sequence[Path], out: Path) -> None:
    """Gather runs into a working paper for Word, with its tables and figures."""
    if not (find_spec("docx") and find_spec("openpyxl")):
        raise RunError("The paper needs two more packages: `pip install python-docx openpyxl`.")
    from tagging.workflow.paper.writing import write

    click.echo("\n".join(write(runs, out)))


@_tagging.command("fetch")
@click.option(
    "--base-url", envvar="TAGGING_BASE_URL", show_envvar=True, metavar="URL", help="Use a mirror."
)
def _fetch(base_url: str | None) -> None:
    """Download and verify the public data files that are missing."""
    from tagging.io.public.download import fetch

    fetch(base_url, click.echo)


@_tagging.command("sweep")
@click.argument("analysis")
@click.argument("grid", type=_PATH, metavar="GRID.yaml")
@_parameter
@_out(help="[default: sweeps/ANALYSIS]")
@_jobs
@_force
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option("--plot", multiple=True, metavar="PARAMETER", help="Plot only these estimates.")
def _sweep(analysis: str, typed: _Values, out: Path | None, **options: Any) -> None:
    """Run an analysis over a grid of parameters. Run it again to resume."""
    from tagging.workflow.analysis import Analysis
    from tagging.workflow.sweep import sweep

    found = Analysis.find(analysis)
    sweep(found, fixed=typed, out=out or Path("sweeps", found.name), **options)


@_tagging.command("diff")
@click.argument("before", type=_PATH)
@click.argument("after", type=_PATH)
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=1e-6,
    show_default=True,
    help="Relative changes up to this are ignored.",
)
def _diff(before: Path, after: Path, tolerance: float) -> None:
    """Show which estimates and verdicts differ between two runs or two books."""
    from tagging.workflow.compare import differences

    click.echo("\n".join(differences(before, after, tolerance)))


@_tagging.command("calibrate")
@click.argument("analyses", nargs=-1, metavar="[ANALYSIS]...")
@click.option("--data-sets", type=click.IntRange(2), metavar="N", help="Data sets per analysis.")
@_out(default="calibration")
@_jobs
def _calibrate(analyses: Sequence[str], data_sets: int | None, out: Path, jobs: int | None) -> None:
    """Measure bias and interval coverage on simulated data. This takes long."""
    from tagging.workflow.analysis import Analysis, names
    from tagging.workflow.calibrate import calibrate

    for found in list(map(Analysis.find, analyses or names())):
        click.echo(calibrate(found, out, data_sets, jobs))


@_tagging.command("copy")
@click.argument("folder", type=_PATH, metavar="DIR")
def _copy(folder: Path) -> None:
    """Copy the notebooks and the example inputs into a folder, to edit them."""
    files = {folder / file.name: file for file in ANALYSES.glob("*.ipynb")}
    for file in filter(Path.is_file, DATA.glob("examples/**/*")):
        files[folder / file.relative_to(DATA)] = file
    copied = 0
    for target, file in sorted(files.items()):
        if target.exists():
            click.echo(f"Left as it was, since it exists: {target}")
        else:
            made(target).write_bytes(file.read_bytes())
            copied += 1
    click.echo(f"Copied {copied} files to {folder.resolve()}. Open them with `jupyter lab`.")
    if find_spec("jupyterlab") is None:
        click.echo("JupyterLab is not installed here: `pip install jupyterlab` adds it.")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. Exit 2 for bad input, 1 for a failed run, and 130 on an interruption."""
    collect_seldom()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")
    try:
        sys.exit(_tagging.main(arguments, "tagging", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        click.echo("Interrupted. Earlier results are as they were.", err=True)
        sys.exit(130)
    except (InputError, RunError, OSError) as error:
        if os.environ.get("TAGGING_DEBUG"):
            raise
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
