"""Which estimates, verdicts and settings differ between two runs or two books."""

import operator
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tagging.chapter import results
from tagging.chapter.files import read_json
from tagging.errors import InputError
from tagging.methods.estimates import each

Facts = dict[str, Any]


class _Value(NamedTuple):
    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        limits = "" if np.isnan(self.lower) else f" ({self.lower:.7g} to {self.upper:.7g})"
        return f"{self.estimate:.7g}{limits}"


def differences(before: Path, after: Path, tolerance: float) -> list[str]:
    """Lines for the console. Each path is a run, a book, or an earlier version of a book."""
    old, new = _runs(before), _runs(after)
    names = list(old | new)
    shared = [name for name in old if name in new]
    if shared and (before in old.values() or after in new.values()):
        # One run against a book: the book's other chapters are no difference.
        names = shared
    close = partial(np.allclose, rtol=tolerance, atol=1e-12, equal_nan=True)
    lines = []
    for name in names:
        if name not in shared:
            lines.append(f"{name}: only in {before if name in old else after}")
            continue
        runs = old[name], new[name]
        moved = _changes(_estimates, runs, close)
        turned = _changes(_verdicts, runs) + _changes(_conclusions, runs, only_shared=True)
        lines.append(f"{name}: {len(moved)} estimates and {len(turned)} verdicts differ")
        lines += _changes(_settings, runs) + moved + turned
    return lines


def _changes(
    read: Callable[[Path], Facts],
    runs: tuple[Path, Path],
    same: Callable[..., bool] = operator.eq,
    only_shared: bool = False,
) -> list[str]:
    """A line for each fact that differs between two runs, or that one of them lacks."""
    old, new = map(read, runs)
    lines = []
    for name in old | new:
        unchanged = same(old[name], new[name]) if name in old and name in new else only_shared
        if not unchanged:
            lines.append(f"  {name}: {old.get(name, 'absent')} -> {new.get(name, 'absent')}")
    return lines


def _runs(place: Path) -> dict[str, Path]:
    for pattern in (
        "provenance.json",
        "results/*/provenance.json",
        "html/results/*/provenance.json",
    ):
        if found := sorted(place.glob(pattern)):
            return {_settings(file.parent)["analysis"]: file.parent for file in found}
    raise InputError(f"{place}: not a run or a book, since it holds no provenance.json.")


def _settings(run: Path) -> Facts:
    """The facts of a run's provenance that can explain a difference."""
    file = run / "provenance.json"
    try:
        record = read_json(file)
        facts = {name: record[name] for name in ("analysis", "version", "commit")}
        for word in ("parameter", "package"):
            facts |= {f"{word} {name}": str(value) for name, value in record[f"{word}s"].items()}
        return facts | {f"input {name}": sha[:12] for name, sha in record["input_hashes"].items()}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: not a provenance file written by tagging.") from None


def _estimates(run: Path) -> Facts:
    facts = {}
    for row in each(results.estimates(run)):
        key = "estimate", row.group, row.model, row.method, row.parameter, row.index
        facts[" ".join(filter(None, key))] = _Value(row.estimate, row.lower, row.upper)
    return facts


def _verdicts(run: Path) -> Facts:
    facts = {}
    for row in results.claims(run).itertuples():
        # Real and simulated records test the same claim; the printed tables test it apart.
        test = ", printed numbers" if row.basis == "published-tables" else ""
        facts[f"verdict {row.claim} ({row.source}{test})"] = row.verdict
    return facts


def _conclusions(run: Path) -> Facts:
    rows = results.conclusions(run).itertuples()
    return {f"conclusion {row.conclusion}": row.verdict for row in rows}
