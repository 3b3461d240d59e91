"""The general model: against TMB on the sablefish, on SPC's skipjack, and on many fish."""

import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import peak_memory_gb, report, timed

import tagging
from tagging.io.public import sources
from tagging.methods.returns import quantities
from tagging.methods.returns.fit import estimate
from tagging.methods.returns.model import Model
from tagging.papers.programme import oceans

HERE = Path(__file__).resolve().parent
SABLEFISH = HERE.parents[1] / "shared" / "reference" / "sablefish-movement"
#: The two take turns, since a machine's speed drifts. A turn's time is the median of its fits.
TURNS = 7
FITS = 5
SCRIPT = f"""
library(TMB)
invisible(compile("sablefish.cpp", flags = "-O2"))
dyn.load(dynlib("sablefish"))
groups <- read.table("groups.txt")
data <- list(released = groups$V1, release_year = groups$V2, release_area = groups$V3,
             returned = array(scan("returned.txt"), c(nrow(groups), 15, 3)),
             other_losses = 0.12, reporting = 0.4)
start <- list(log_fishing = matrix(log(0.03), 30, 3), log_odds = matrix(-2, 3, 2))
for (each in 1:{FITS}) {{
  seconds <- system.time({{
    model <- MakeADFun(data, start, DLL = "sablefish", silent = TRUE)
    best <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1e4, eval.max = 1e4))
    errors <- sdreport(model)
  }})[["elapsed"]]
  write(c(seconds, sprintf("%.4f", best$objective)), "times.txt", 2, append = each > 1)
}}
"""


def against_tmb() -> None:
    data = tagging.read(SABLEFISH)

    def ours() -> tagging.Result:
        return tagging.fit_returns(
            data,
            natural_mortality=0.1,
            fishing_mortality="~ area:factor(pmax(year, 1980))",
            movement="~ 1",
            reporting=0.4,
            initial_retention=0.9,
            shedding_rate=0.02,
            mixing="ignore",
            max_steps=14,
            release_at=0,
            areas={"WEST": ["BS", "AI", "WGOA"]},
            likelihood="poisson",
        )

    fit = ours()
    counts = fit.details.model.counts

    def from_counts() -> None:
        """What TMB is timed on: it is given the counts, and gives the rates' standard errors."""
        found = estimate(Model(counts))
        quantities.standard_errors(found, quantities.quantities(found))

    groups = counts.groups
    areas = groups["release_area"].map(counts.areas.index)
    turns = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = np.column_stack([0.9 * groups["released"], groups["time"] // 12 - 1979, areas])
        np.savetxt(folder / "groups.txt", table)
        np.savetxt(folder / "returned.txt", counts.returned.ravel("F"))
        shutil.copy(HERE / "sablefish.cpp", folder)
        (folder / "fit.R").write_text(SCRIPT)
        for _ in range(TURNS):
            subprocess.run(["Rscript", "fit.R"], cwd=folder, check=True, capture_output=True)
            theirs, nll = np.median(np.loadtxt(folder / "times.txt"), axis=0)
            turns.append([theirs, median_time(from_counts), median_time(ours)])

    theirs, seconds, whole = np.transpose(turns)
    parameters = len(fit.details.model.names)
    report(f"returns: sablefish, {parameters} parameters", np.median(seconds), "s")
    report("returns: the same with the counting, checks and tables", np.median(whole), "s")
    report("returns: the same in TMB, with sdreport", np.median(theirs), "s")
    report("returns: TMB's time over ours", np.median(theirs / seconds), "times", at_least=2)
    report("returns: TMB's time over our whole call", np.median(theirs / whole), "times")
    gap = abs(nll - fit.estimate("nll").estimate)
    report("returns: gap between the two log-likelihoods", gap, at_most=0.01)


def median_time(step: Callable[[], object]) -> float:
    return statistics.median(timed(step)[1] for _ in range(FITS))


def skipjack() -> None:
    _, seconds = timed(
        lambda: tagging.fit_returns(
            sources.path("spc-skj.tag"),
            fleet_areas=sources.path("spc-skj-fisheries.csv"),
            natural_mortality="~ length_class",
            fishing_mortality="~ area + length_class",
            movement="~ 1",
            reporting=0.59,
            length_classes=[40, 50, 60, 70],
            growth={"linf": 86.4, "k": 0.86},
            max_steps=12,
        )
    )
    report("returns: SPC's skipjack, movement and M by size", seconds, "s", at_most=20)
    report("returns: peak memory", peak_memory_gb(), "GB", at_most=1)


def reading_and_fitting(fish: int) -> tuple[float, float]:
    table = oceans.programme("areas", 1, fish).fish
    data, reading = timed(lambda: tagging.read(table))
    _, fitting = timed(
        lambda: tagging.fit_returns(data, movement="~ 1", fishing_mortality="~ area", reporting=0.7)
    )
    return reading, fitting


def many_fish() -> None:
    reading, fitting = zip(*map(reading_and_fitting, (30_000, 300_000)), strict=True)
    report("returns: 300,000 simulated fish, once read", fitting[1], "s")
    extra = (fitting[1] - fitting[0]) / (reading[1] - reading[0])
    report("returns: the cost of ten times the fish, over that of reading them", extra, at_most=1)


if __name__ == "__main__":
    if sources.missing(["spc-skj.tag", "spc-skj-fisheries.csv"]):
        print("SPC's skipjack is skipped: run `tagging fetch`.")
    else:
        skipjack()
    if SABLEFISH.is_dir() and shutil.which("Rscript"):
        against_tmb()
    else:
        print("TMB is skipped: it needs the sablefish counts, and R with TMB (r-cran-tmb).")
    many_fish()
