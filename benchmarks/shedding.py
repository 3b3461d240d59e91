"""Shedding: each fit once loaded, the bigeye posterior against JAGS, and a million recaptures."""

import shutil
import statistics
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import peak_memory_gb, report, timed

import tagging
from tagging.inference.elicit import Beta
from tagging.inference.quadrature import Posterior
from tagging.io.public import sources
from tagging.methods.shedding import curves, data, fit, priors, tags
from tagging.methods.shedding.options import Options
from tagging.models.shedding import Kept
from tagging.papers.shedding import STUDY, earlier, standin
from tagging.papers.shedding.data import Aottp

MODEL = """model {{
  for (i in 1:length(both)) {{
    Q[i] <- alpha * exp(-lambda * years[i])
    both[i] ~ dbern(Q[i] / (2 - Q[i]))
  }}
  alpha ~ dbeta({0.a}, {0.b})
  lambda ~ dbeta({1.a}, {1.b})
}}
"""
#: The paper's set-up: three chains of 50,000 iterations, the first 1,000 discarded.
SCRIPT = """model in model.bug
data in data.R
compile, nchains(3)
parameters in start1.R, chain(1)
parameters in start2.R, chain(2)
parameters in start3.R, chain(3)
initialize
update 1000
monitor alpha
monitor lambda
update 49000
coda *
exit
"""


def by_quadrature(fish: pd.DataFrame) -> np.ndarray:
    """From the table of fish to the means and intervals of α and λ, elicitation included."""
    pair = priors.elicit(Options(), earlier.estimates())[priors.INFORMATIVE]
    marginals = Posterior(data.tally(fish).log_likelihood, pair).marginals
    return np.array([(each.mean, *each.interval) for each in marginals])


def by_jags(fish: pd.DataFrame, folder: Path) -> tuple[np.ndarray, float]:
    """The posterior means of α and λ, and the seconds that JAGS ran for."""
    pair = priors.elicit(Options(), earlier.estimates())[priors.INFORMATIVE]
    assert all(isinstance(prior, Beta) for prior in pair)
    columns = {"years": fish.years, "both": (fish.kept == Kept.BOTH).astype(int)}
    files = {
        "model.bug": MODEL.format(*pair),
        "data.R": "".join(f"{n} <- c({', '.join(map(str, v))})\n" for n, v in columns.items()),
        "run.cmd": SCRIPT,
    }
    for chain, (initial, rate) in enumerate([(0.9, 0.3), (0.95, 0.1), (0.99, 0.02)], start=1):
        files[f"start{chain}.R"] = (
            f"alpha <- {initial}\nlambda <- {rate}\n"
            f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
        )
    for name, text in files.items():
        (folder / name).write_text(text)
    _, seconds = timed(
        lambda: subprocess.run(["jags", "run.cmd"], cwd=folder, check=True, capture_output=True)
    )
    chains = [np.loadtxt(folder / f"CODAchain{n}.txt")[:, 1].reshape(2, -1) for n in (1, 2, 3)]
    return np.mean(chains, axis=(0, 2)), seconds


def against_jags(folder: Path) -> None:
    real = not sources.missing(STUDY.sources)
    fish = data.from_table(Aottp().table if real else standin.table(1), "")[0].query(
        "species == 'BET'"
    )
    name = f"shedding, {'real' if real else 'simulated'} bigeye"
    runs = [timed(partial(by_quadrature, fish)) for _ in range(7)]
    means, seconds = runs[0][0][:, 0], statistics.median(run[1] for run in runs)
    report(f"{name}: posterior by quadrature (median of 7)", seconds, "s")
    if shutil.which("jags") is None:
        print(f"{name}: JAGS is not installed, so there is no comparison")
        return
    sampled, jags_seconds = by_jags(fish, folder)
    report(f"{name}: JAGS, 3 chains of 50,000", jags_seconds, "s")
    report(f"{name}: speed against JAGS", jags_seconds / seconds, "times", at_least=200)
    for parameter, gap in zip(fit.PARAMETERS, np.abs(sampled - means), strict=True):
        report(f"{name}: gap to JAGS in the mean of {parameter}", gap, at_most=0.0005)


def each_fit() -> None:
    table = standin.double_tagged(700, 0.98, 0.1, 0.5, np.random.default_rng(1))
    fish = data.from_table(table, "")[0]
    table = table[["days_at_liberty", "tags_recovered", "side"]]
    name = "shedding, 700 simulated"
    report(f"{name}: first call, with imports", timed(lambda: tagging.fit_shedding(table))[1], "s")
    steps = {
        "constant rate, with profiles and bootstrap": lambda: fit.MaximumLikelihood(
            data.tally(fish), 2000, np.random.default_rng(1)
        ),
        "Weibull and gamma curves": lambda: curves.fit_curves(fish),
        "four position models": lambda: tags.position_models(data.tally(fish)),
    }
    for what, step in steps.items():
        report(f"{name}: {what}", min(timed(step)[1] for _ in range(3)), "s", at_most=0.5)
    whole = min(timed(lambda: tagging.fit_shedding(table))[1] for _ in range(3))
    report(f"{name}: fit_shedding, with every fit and check", whole, "s")


def a_million(folder: Path, whole_days: bool) -> None:
    rng = np.random.default_rng(1)
    some = standin.double_tagged(50_000, 0.97, 0.1, 0.8, rng)
    table = pd.concat([some[["days_at_liberty", "tags_recovered", "side"]]] * 20)
    if not whole_days:
        table["days_at_liberty"] += rng.random(len(table))
    file = folder / "recaptures.csv"
    table.assign(release_length=rng.integers(35, 100, len(table))).to_csv(file, index=False)
    name = f"shedding, 1,000,000 simulated, {'whole days' if whole_days else 'continuous times'}"
    report(f"{name}: read and fit", timed(lambda: tagging.fit_shedding(file))[1], "s", at_most=30)
    report(f"{name}: peak memory", peak_memory_gb(), "GB", at_most=2)


if __name__ == "__main__":
    each_fit()
    with tempfile.TemporaryDirectory() as scratch:
        against_jags(Path(scratch))
        a_million(Path(scratch), whole_days=False)
        a_million(Path(scratch), whole_days=True)
