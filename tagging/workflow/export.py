"""``tagging export``: a table of fish as an assessment's tag inputs, with an account of them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from tagging.chapter import folder
from tagging.chapter.files import scratch
from tagging.errors import InputError
from tagging.io.tables.phrases import on_one_line
from tagging.methods.by_species import UNNAMED
from tagging.methods.export.call import export
from tagging.methods.export.groups import Export
from tagging.methods.export.options import Options
from tagging.parameters import Values
from tagging.text import joined, write_csv


def parameters() -> dict[str, tuple[Any, str]]:
    """As ``Analysis.declared``. Nothing here is drawn at random, so there is no seed."""
    return {
        name: (about["default"], f"{about['meaning']} Takes {about['rule']}.")
        for name, about in Options.declared().items()
        if name not in ("seed", "quick")
    }


def run(path: Path, target: str, out: Path, given: Values, model_path: Path | None = None) -> str:
    """Write the files for ``ss3`` or ``mfcl`` into a folder, and say what was done."""
    found = export(path, target, given, model_path)
    source = found.data.name
    texts = _named(found)
    account = found.account()
    # A file's text must not reach a terminal as control codes.
    report = "\n".join(map(on_one_line, _report(found, account, target, joined(texts))))
    texts["account.txt"] = report + "\n"
    left_out = found.fish.assign(file=source, reason=found.fish.fate).query("reason != ''")
    tables = {
        "account.csv": account,
        "rates.csv": pd.concat(found.rates, names=["species"]).reset_index("species"),
        "set-aside.csv": pd.concat([found.data.set_aside, left_out[["file", "line", "reason"]]]),
    }

    names = [*texts, *tables]
    folder.check_free(out, names, source)
    lost = [name for name in folder.own_files(out) if name not in names and (out / name).is_file()]
    if lost:
        raise InputError(
            f"{out} holds another export, whose {joined(lost)} would be lost. Give --out another "
            "folder, or remove this one."
        )
    with scratch() as work:
        for name, text in texts.items():
            (work / name).write_text(text, encoding="utf-8", newline="\n")
        for name, table in tables.items():
            write_csv(table, work / name)
        notes = folder.publish(work, out, source)
    return "\n".join([report, *notes, f"Written to {out}."])


def _named(found: Export) -> dict[str, str]:
    """Each file's text, under a name that is safe and that no other species has."""
    texts: dict[str, str] = {}
    for place, (species, written) in enumerate(found.written.items(), 1):
        stem = re.sub(r"\W+", "-", "tags" if species == UNNAMED else species)[:60].strip("-")
        if not stem or any(re.match(f"{stem.casefold()}[.-]", name.casefold()) for name in texts):
            stem = f"{place}-{stem}"
        texts |= {stem + ending: text for ending, text in written.files.items()}
    return texts


def _report(found: Export, account: pd.DataFrame, target: str, files: str) -> Iterator[str]:
    yield f"{found.source} as {files}"
    if found.model:
        yield f"Years, seasons, areas and fleets agree with {found.model.file}."
    elif target == "ss3":
        yield "Not checked against a model: SS3 hangs on too few fleets, so give --model."
    yield "Fleets: " + "; ".join(f"{number} {name}" for number, name in found.fleet_names.items())
    if unread := len(found.data.set_aside):
        yield f"Rows that could not be read: {unread:,} (set-aside.csv)."
    for species, rows in account.groupby("species"):
        width = rows.fate.str.len().max()
        yield ""
        yield f"{species or 'No species':<{width + 2}}     released   recaptured"
        for _, fate, *counts in rows.to_numpy():
            cells = (f"{count:,.2f}".removesuffix(".00").rjust(12) for count in counts)
            yield f"  {fate:<{width}} {' '.join(cells)}"
        if species in found.written:
            yield from (f"  {text}" for text in found.written[species].needs)
        lost = rows.recaptured[rows.fate.str.match("recapture left out: (?!after )")]
        if len(lost):
            found.warnings.append(
                f"{species}: {-lost.sum():,.0f} recaptures are left out but their releases are "
                "not, so they count as unreported."
            )
    if found.warnings:
        yield ""
    for text in found.warnings:
        yield f"Warning: {text.removeprefix(f'{UNNAMED}: ')}"
