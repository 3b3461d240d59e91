"""Runs analyses side by side, and tells the console how they are going."""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from tqdm import tqdm

from tagging.chapter.markup import words
from tagging.parameters import Values
from tagging.workflow.analysis import Analysis, basis
from tagging.workflow.runner import Run, execute

#: An analysis, its resolved parameters and its folder.
Job = tuple[Analysis, Values, Path]


def cores() -> int:
    """The number of processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def say(text: str) -> None:
    """Print a line without tearing the progress bars."""
    tqdm.write(text)
    sys.stdout.flush()


def side_by_side(work: Callable[..., Any], items: Iterable[Any], workers: int | None) -> None:
    """Call ``work(item, stop)`` in threads. The first failure, or Ctrl-C, stops the others."""
    stop = threading.Event()
    threads = ThreadPoolExecutor(workers or cores())
    try:
        for future in as_completed([threads.submit(work, item, stop) for item in items]):
            future.result()
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)


def run(job: Job, stop: threading.Event | None = None, force: bool = False) -> Run:
    """Run a job, with a bar for its progress."""
    analysis, values, out = job
    data = values["data"]
    used = "no data" if analysis.study.without_data else f"{data} data"
    say(f"{analysis.name}: using {data if basis(data) == 'user' else used}")
    layout = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed}{postfix}"
    with tqdm(desc=analysis.name, total=1.0, bar_format=layout, leave=False, disable=None) as bar:

        def progress(share: float, step: str) -> None:
            if bar.disable and step:
                say(f"{analysis.name}: {share:.0%}, {step}")
            bar.n = share
            bar.set_postfix_str(step)

        done = execute(analysis, values, out, progress, stop, force)
    seconds = done.provenance["run_time_seconds"]
    say(f"{analysis.name}: {'nothing has changed' if done.reused else f'done in {seconds:.0f} s'}")
    for note in done.notes:
        say(note)
    return done


def show_summary(done: Run) -> None:
    """Print a run's warnings and findings as plain text."""
    summary = done.summary
    if done.provenance["edited"]:
        say("Warning: The notebook's code was edited, so its results are not calibrated.")
    for text in summary["alerts"]:
        say(f"Warning: {words(text)}")
    finding = "Finding (simulated data)" if summary["simulated"] else "Finding"
    for text in summary["findings"]:
        say(f"{finding}: {words(text)}")
    if (done.folder / "set-aside.csv").is_file():
        say(f"Some rows were set aside: see {done.folder / 'set-aside.csv'}")
