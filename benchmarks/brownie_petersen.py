"""Time each species' Brownie-Petersen fit, and sample the bigeye posterior in JAGS as well.

JAGS is favoured where a choice arose. Its two chains run side by side and start from our draws,
and only its sampling is timed. Our time includes the mode and the warm-up.

JAGS's ESS cannot be told from a short run, but for a given length it is the same on any machine.
So ``--jags-ess``, from an earlier full run, lets a short one time JAGS and give the ratio.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from measure import peak_memory_gb, report

CHAINS = 2
ADAPTATION = 100
FULL_LENGTH, TIMED_LENGTH = 12_000, 400


def fit_species(species: str) -> dict[str, Any]:
    """One unadjusted fit under the default options, in a fresh process."""
    began = time.perf_counter()
    from tagging.methods.brownie_petersen import data, fit
    from tagging.methods.brownie_petersen.options import Options
    from tagging.papers.brownie_petersen.data import load
    from tagging.workflow.analysis import Analysis

    options, basis = (
        Options(species=[species]),
        Analysis.find("brownie-petersen").resolve({})["data"],
    )
    (stock,) = data.programme(load(basis, options), options).stocks
    wall, cpu = time.perf_counter(), time.process_time()
    posterior = fit.main(stock)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    _ = posterior.convergence
    times = {"wall": wall, "cpu": cpu, "total": time.perf_counter() - began}
    return times | {"posterior": posterior, "real": basis == "real", "gb": peak_memory_gb()}


def dump(path: Path, values: dict[str, Any]) -> None:
    """Write arrays in R's dump format."""
    lines = []
    for name, value in values.items():
        array = np.atleast_1d(np.asarray(value, dtype=float))
        numbers = ",".join("NA" if np.isnan(x) else repr(float(x)) for x in array.ravel("F"))
        shape = ",".join(map(str, array.shape))
        lines.append(f'"{name}" <- structure(c({numbers}), .Dim=c({shape}))')
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def jags_data(layout: Any) -> dict[str, Any]:
    """The model's data, indexed from 1."""
    by_cohort = layout.returned_by_cohort
    by_fleet = layout.recovered.sum(axis=0)
    assert layout.fished.all() and len(layout.reporting_sd) == len(layout.fished)
    living = layout.bands.any(axis=2)
    estimated, at = np.flatnonzero(layout.reporting_sd > 0), np.argwhere(layout.catch_known)
    recovered = layout.recovered.sum(axis=(1, 2))
    lists = {
        "free": np.flatnonzero(~layout.ordered),
        "ordered": np.flatnonzero(layout.ordered),
        "estimated": estimated,
    }
    indices = lists | {
        "first": living.argmax(axis=1),
        "last": living.shape[1] - 1 - living[:, ::-1].argmax(axis=1),
        "band": layout.bands.argmax(axis=2),
        "cohort": layout.cohort,
        "release": -layout.at_liberty[:, 0],
        "cohort_cell": np.argwhere(by_cohort),
        "fleet_cell": np.argwhere(by_fleet),
        "at": at,
    }
    sizes = {name: len(values) for name, values in lists.items()}
    sizes |= dict(zip(("fleets", "cohorts", "steps"), layout.selectivity.shape, strict=True))
    sizes |= {"groups": len(recovered), "catches": len(at)}
    sizes |= {f"{kind}_cells": len(indices[f"{kind}_cell"]) for kind in ("cohort", "fleet")}
    return (
        {name: values + 1 for name, values in indices.items()}
        | {f"n_{name}": size for name, size in sizes.items()}
        | {
            "lower": layout.lowest,
            "upper": layout.highest,
            "log_cohort": layout.log_size_bounds,
            "lambda": np.where(layout.reporting_sd > 0, np.nan, layout.reporting),
            "estimate": layout.reporting[estimated],
            "sd": layout.reporting_sd[estimated],
            "selectivity": layout.selectivity,
            "alpha": layout.retention,
            "beta": layout.shedding,
            "recovered": recovered,
            "unseen": layout.released - recovered,
            "by_cohort": by_cohort[by_cohort > 0],
            "by_fleet": by_fleet[by_fleet > 0],
            "zero_group": np.zeros(sizes["groups"]),
            "zero_cohort": np.zeros(sizes["cohort_cells"]),
            "zero_fleet": np.zeros(sizes["fleet_cells"]),
            "offset": 1e6,
            "catch": layout.catch[tuple(at.T)],
            "floor_squared": layout.catch_floor[at[:, 0], 0, at[:, 2]] ** 2,
            "precision": layout.catch_cv**-2,
        }
    )


def read_chain(stem: Path, posterior: Any, iterations: int) -> np.ndarray:
    """A chain's CODA files as (iteration, parameter), in the order and units of our draws."""
    names = [line.split()[0] for line in Path(f"{stem}index.txt").read_text().splitlines()]
    values = np.loadtxt(f"{stem}chain1.txt")[:, 1].reshape(-1, iterations)
    node, layout = dict(zip(names, values, strict=True)), posterior.layout
    cohorts, _, bands = layout.bands.shape
    return np.column_stack(
        [4 * node[f"M[{k + 1}]"] for k in range(bands)]
        + [node[f"lambda[{k + 1}]"] for k in np.flatnonzero(layout.reporting_sd > 0)]
        + [np.exp(node[f"log_P[{c + 1}]"]) for c in range(cohorts)]
        + [4 * node[f"F[{f + 1},{t + 1}]"] for f, t in np.argwhere(layout.fished)]
    )


def run_jags(posterior: Any, iterations: int, folder: Path) -> tuple[np.ndarray, float, float]:
    """JAGS's draws, and the wall and processor seconds of its sampling."""
    shutil.copy(Path(__file__).with_suffix(".bug"), folder / "model.bug")
    dump(folder / "data.R", jags_data(posterior.layout))
    rates, estimated = posterior.rates, posterior.layout.reporting_sd > 0
    for chain in range(CHAINS):
        draw = chain * len(rates.cohort_size) // CHAINS
        start = {
            "M": rates.natural_mortality[draw],
            "F": rates.fishing_mortality[draw],
            "lambda": np.where(estimated, rates.reporting_rate[draw], np.nan),
            "log_P": np.log(rates.cohort_size[draw]),
        }
        dump(folder / f"start{chain}.R", start)
        with (folder / f"start{chain}.R").open("a", encoding="utf-8") as stream:
            stream.write(f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain + 1}\n')
        commands = [
            *('model in "model.bug"', 'data in "data.R"', "compile, nchains(1)"),
            *(f'parameters in "start{chain}.R"', "initialize", f"adapt {ADAPTATION}"),
            *(f"monitor {name}" for name in start),
            *(f'parameters to "adapted{chain}"', f"update {iterations}"),
            *(f'parameters to "sampled{chain}"', f'coda *, stem("out{chain}")', "exit"),
        ]
        (folder / f"run{chain}.cmd").write_text("\n".join(commands) + "\n", encoding="utf-8")

    def processor() -> float:
        return sum(os.times()[2:4])

    cpu, began = processor(), time.time()
    runs = [
        subprocess.Popen(["jags", f"run{chain}.cmd"], cwd=folder, stdout=subprocess.DEVNULL)
        for chain in range(CHAINS)
    ]
    if any([run.wait() for run in runs]):  # noqa: C419 (every chain must be waited for)
        raise SystemExit("JAGS failed.")
    adapted, sampled = (
        np.mean([(folder / f"{mark}{chain}").stat().st_mtime for chain in range(CHAINS)])
        for mark in ("adapted", "sampled")
    )
    draws = [read_chain(folder / f"out{chain}", posterior, iterations) for chain in range(CHAINS)]
    wall = float(sampled - adapted)
    return np.array(draws), wall, (processor() - cpu) * wall / float(sampled - began)


def compare(ours: dict[str, Any], iterations: int) -> None:
    """Print how the two samplers agree, and how fast each is."""
    from tagging.inference.diagnostics import convergence

    posterior = ours["posterior"]
    print(f"Running JAGS, which takes about {iterations / 750:.0f} minutes.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        draws, wall, cpu = run_jags(posterior, iterations, Path(folder))
    mine, theirs = posterior.convergence, convergence(draws, posterior.convergence.names)
    spread = posterior.draws.std(axis=(0, 1))
    error = spread * np.sqrt(1 / mine.ess_bulk + 1 / theirs.ess_bulk)
    apart = np.abs(draws.mean(axis=(0, 1)) - posterior.draws.mean(axis=(0, 1)))
    gap = apart / error
    report(f"JAGS: sampling {CHAINS} chains of {iterations:,}", wall, "s")
    report("JAGS: largest R-hat", theirs.max_rhat)
    report("JAGS: smallest ESS", theirs.min_ess)
    report("JAGS: median ESS", float(np.median(theirs.ess_bulk)))
    report("JAGS: means within 2 Monte Carlo errors of ours", 100 * (gap < 2).mean(), "%")
    report("JAGS: largest gap between means, in Monte Carlo errors", gap.max(), at_most=4)
    report("JAGS: largest gap between means, in posterior SDs", (apart / spread).max())
    ratio = mine.min_ess / theirs.min_ess
    report("Smallest ESS per second: ours", mine.min_ess / ours["wall"], "/s")
    report("Smallest ESS per second: JAGS", theirs.min_ess / wall, "/s")
    report("Smallest ESS per second: ours over JAGS's", ratio * wall / ours["wall"], at_least=1000)
    report("Smallest ESS per processor second: ours over JAGS's", ratio * cpu / ours["cpu"])
    tenth = np.sort(np.minimum(theirs.ess_bulk, theirs.ess_tail))[9]
    cautious = mine.min_ess / ours["wall"] / (tenth / wall)
    report("Our smallest ESS per second over JAGS's tenth smallest", cautious)
    if not theirs.converged:
        print(
            "JAGS has not converged at this length. Its smallest ESS is the least of many noisy "
            "estimates, so the ratio may be off twofold, and its Monte Carlo errors may be "
            "understated; --iterations lengthens the run."
        )


def time_jags(ours: dict[str, Any], ess: float) -> None:
    """Print the ratio of speeds, given JAGS's smallest ESS in a run of the full length."""
    with tempfile.TemporaryDirectory() as folder:
        _, wall, cpu = run_jags(ours["posterior"], TIMED_LENGTH, Path(folder))
    ratio = ours["posterior"].convergence.min_ess / ess * FULL_LENGTH / TIMED_LENGTH
    report(f"JAGS: sampling {CHAINS} chains of {TIMED_LENGTH:,}", wall, "s")
    report("Smallest ESS per second: ours over JAGS's", ratio * wall / ours["wall"], at_least=1000)
    report("Smallest ESS per processor second: ours over JAGS's", ratio * cpu / ours["cpu"])


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=FULL_LENGTH, help="of each JAGS chain")
    parser.add_argument("--jags-ess", type=float, help="JAGS's smallest ESS in an earlier full run")
    parser.add_argument("--species", nargs="+", default=["YFT", "SKJ", "BET"])
    arguments = parser.parse_args()
    fits = {}
    for species in arguments.species:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            result = fits[species] = pool.submit(fit_species, species).result()
        name = f"brownie-petersen {species}" + ("" if result["real"] else " (simulated data)")
        diagnostics = result["posterior"].convergence
        report(f"{name}: imports, reading, fit and diagnostics", result["total"], "s", at_most=60)
        report(f"{name}: mode and sampling", result["wall"], "s")
        report(f"{name}: memory", result["gb"], "GB", at_most=2)
        report(f"{name}: largest R-hat", diagnostics.max_rhat, at_most=1.01)
        report(f"{name}: smallest ESS", diagnostics.min_ess, at_least=400)
    if shutil.which("jags") is None:
        print("JAGS is not installed (Debian: apt install jags), so it was not compared.")
    elif "BET" in fits and arguments.jags_ess:
        time_jags(fits["BET"], arguments.jags_ess)
    elif "BET" in fits:
        compare(fits["BET"], arguments.iterations)


if __name__ == "__main__":
    main()
