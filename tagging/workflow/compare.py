"""Which estimates, verdicts and settings differ between two runs or two books."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from tagging.chapter import results
from tagging.chapter.results import ESTIMATE_KEY, ESTIMATE_VALUES
from tagging.errors import InputError


def differences(before: Path, after: Path, tolerance: float) -> list[str]:
    """Lines for the console. Each path is a run, a book, or an earlier version of a book."""
    old, new = _runs(before), _runs(after)
    if (before / "estimates.csv").is_file() or (after / "estimates.csv").is_file():
        # One run against a book: the book's other chapters are no difference.
        shared = old.keys() & new.keys()
        old, new = ({n: runs[n] for n in shared or runs} for runs in (old, new))
    lines = []
    for name in {**old, **new}:
        if name not in old or name not in new:
            lines.append(f"{name}: only in {before if name in old else after}")
            continue
        moved = _estimates(old[name], new[name], tolerance)
        turned = _verdicts(old[name], new[name]) + _conclusions(old[name], new[name])
        lines.append(f"{name}: {len(moved)} estimates and {len(turned)} verdicts differ")
        lines += [f"  {line}" for line in (*_settings(old[name], new[name]), *moved, *turned)]
    return lines


def _runs(place: Path) -> dict[str, Path]:
    for pattern in ("", "results/*/", "html/results/*/"):
        found = sorted(place.glob(f"{pattern}provenance.json"))
        if found:
            return {_record(file.parent)["analysis"]: file.parent for file in found}
    raise InputError(f"{place}: not a run or a book, since it holds no provenance.json.")


def _record(run: Path) -> dict[str, str]:
    """The facts of a run's provenance that can explain a difference, by name."""
    file = run / "provenance.json"
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        facts = {name: record[name] for name in ("analysis", "version", "commit")}
        for part, word in (("parameters", "parameter"), ("packages", "package")):
            facts |= {f"{word} {name}": str(value) for name, value in record[part].items()}
        return facts | {f"input {name}": sha[:12] for name, sha in record["input_hashes"].items()}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: not a provenance file written by tagging.") from None


def _settings(before: Path, after: Path) -> list[str]:
    old, new = _record(before), _record(after)
    changed = (name for name in {**old, **new} if old.get(name) != new.get(name))
    return [f"{name}: {old.get(name, 'absent')} -> {new.get(name, 'absent')}" for name in changed]


def _estimates(before: Path, after: Path, tolerance: float) -> list[str]:
    old, new = (
        _by_key(results.estimates(run), ESTIMATE_KEY, ESTIMATE_VALUES) for run in (before, after)
    )
    lines = []
    for key in {**old, **new}:
        both = key in old and key in new
        if not (both and np.allclose(old[key], new[key], tolerance, 1e-12, equal_nan=True)):
            name = " ".join(part for part in key if part)
            lines.append(f"estimate {name}: {_shown(old.get(key))} -> {_shown(new.get(key))}")
    return lines


def _shown(values: tuple[float, ...] | None) -> str:
    if values is None:
        return "absent"
    estimate, lower, upper = values
    return f"{estimate:.7g}" + ("" if np.isnan(lower) else f" ({lower:.7g} to {upper:.7g})")


def _verdicts(before: Path, after: Path) -> list[str]:
    def read(run: Path) -> dict[tuple, tuple]:
        # Real and simulated records test the same claim; the printed tables test it apart.
        claims = results.claims(run)
        claims["test"] = np.where(claims["basis"] == "published-tables", ", printed numbers", "")
        return _by_key(claims, ["claim", "source", "test"], ["verdict"])

    old, new = read(before), read(after)
    lines = []
    for key in {**old, **new}:
        (was,), (now,) = (verdicts.get(key, ("absent",)) for verdicts in (old, new))
        if was != now:
            lines.append(f"verdict {key[0]} ({key[1]}{key[2]}): {was} -> {now}")
    return lines


def _conclusions(before: Path, after: Path) -> list[str]:
    old, new = (
        results.conclusions(run).set_index("conclusion")["verdict"] for run in (before, after)
    )
    return [
        f"conclusion {name}: {old[name]} -> {new[name]}"
        for name in old.index.intersection(new.index)
        if old[name] != new[name]
    ]


def _by_key(frame: pd.DataFrame, key: list[str], values: list[str]) -> dict[tuple, tuple]:
    rows = frame[key + values].itertuples(index=False, name=None)
    return {row[: len(key)]: row[len(key) :] for row in rows}
