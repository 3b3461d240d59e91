"""The long calibration study: bias and coverage over many simulated data sets."""

import multiprocessing
import signal
import time
from functools import partial
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from tagging import __version__
from tagging.chapter import files, provenance
from tagging.chapter.coverage import STATUS_SCORES
from tagging.chapter.fingerprint import model_hash
from tagging.errors import InputError, RunError
from tagging.papers import Trial
from tagging.text import write_csv
from tagging.workflow import console
from tagging.workflow.analysis import Analysis


def calibrate(analysis: Analysis, out: Path, data_sets: int | None, jobs: int | None) -> str:
    """Run a study's trials with seeds 1, 2, ..., and write ``NAME.csv`` and ``NAME.json``."""
    study = analysis.part("calibration")
    file = out / f"{analysis.name}.csv"
    if file.exists() != file.with_suffix(".json").exists():
        raise InputError(f"{out} has a file named {analysis.name} that is not a calibration's.")
    seeds = range(1, (data_sets or study.DATA_SETS) + 1)
    # The code may be edited while the trials run.
    commit, code = provenance.commit(), model_hash(study.__name__)
    start = time.perf_counter()
    ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
    context = multiprocessing.get_context("spawn")  # JAX cannot be forked.
    with context.Pool(jobs or console.cores(), signal.signal, ignore_ctrl_c) as pool:
        running = pool.imap(partial(_trial, analysis), seeds)
        counted = tqdm(running, analysis.name, len(seeds), mininterval=5, unit="data set")
        table = summarise([trial for trials in counted for trial in trials])
    write_csv(table, files.made(file))
    files.write_json(
        file.with_suffix(".json"),
        design=study.DESIGN,
        data_sets=len(seeds),
        version=__version__,
        commit=commit,
        model_hash=code,
        date=provenance.today(),
        run_time_seconds=round(time.perf_counter() - start),
    )
    shown = table[["estimator", "parameter", "truth", "bias", "coverage", *STATUS_SCORES]]
    return f"{file} (simulated data)\n{shown.to_string(index=False, float_format='%.4g')}"


def _trial(analysis: Analysis, seed: int) -> list[Trial]:
    try:
        return list(analysis.part("calibration").trial(seed))
    except Exception as error:
        raise RunError(f"{analysis.name} failed with seed {seed}: {error!r}") from error


def summarise(trials: list[Trial]) -> pd.DataFrame:
    """Bias and coverage by estimator and parameter. A fit with no interval counts as a miss.

    ``ok`` is the share of trials with that status, and ``confidently_wrong`` the share in which
    the interval missed all the same.
    """
    frame = pd.DataFrame(trials)
    frame["error"] = frame.estimate - frame.truth
    frame["covered"] = frame.truth.between(frame.lower, frame.upper)
    frame["width"] = frame.upper - frame.lower
    frame["no_interval"] = frame.width.isna()
    frame["ok"] = (frame.status == "ok").astype(float).mask(frame.status == "")
    frame["confidently_wrong"] = frame.ok * ~frame.covered
    table = frame.groupby(["estimator", "parameter"], sort=False).agg(
        data_sets=("truth", "size"),
        truth=("truth", "mean"),
        bias=("error", "mean"),
        bias_standard_error=("error", "sem"),
        median_width=("width", "median"),
        no_interval=("no_interval", "sum"),
        covered=("covered", "sum"),
        coverage=("covered", "mean"),
        confidently_wrong=("confidently_wrong", "mean"),
        ok=("ok", "mean"),
    )
    return table.reset_index()
