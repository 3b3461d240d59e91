"""Time and memory for reading two million simulated fish."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from measure import peak_memory_gb, report
from pyarrow import csv

FISH = 2_000_000
CASES = {
    "clean.csv": "a clean CSV",
    "messy.csv": "UTF-16, semicolons, day-first",
    "two-tables": "releases joined to recaptures",
    "captures.csv": "a row for each capture",
}


def simulate() -> pa.Table:
    rng = np.random.default_rng(1)
    released = np.datetime64("2005-01-01") + rng.integers(0, 1_000, FISH)
    unseen = rng.random(FISH) > 0.2
    lengths = rng.uniform(35, 90, FISH)
    return pa.table(
        {
            "tag_id": pc.binary_join_element_wise("EE", pa.array(range(FISH)).cast("string"), ""),
            "species": pa.array(["BET", "SKJ", "YFT"]).take(rng.integers(0, 3, FISH)),
            "tag_type": pa.array(["dart", "anchor"]).take(rng.integers(0, 2, FISH)),
            "release_date": released,
            "release_length": lengths.round(1),
            "release_latitude": rng.uniform(-20, 20, FISH).round(4),
            "release_longitude": rng.uniform(40, 90, FISH).round(4),
            "recapture_date": pa.array(released + rng.integers(0, 1_500, FISH), mask=unseen),
            "recapture_length": pa.array((lengths + 10).round(1), mask=unseen),
            "tags_recovered": pa.array(rng.integers(1, 3, FISH), mask=unseen),
        }
    )


def write(folder: Path) -> None:
    fish = simulate()
    csv.write_csv(fish, folder / "clean.csv")

    (folder / "two-tables").mkdir()
    csv.write_csv(fish.select(range(7)), folder / "two-tables" / "releases.csv")
    csv.write_csv(fish.select([0, 7, 8, 9]).drop_null(), folder / "two-tables" / "recaptures.csv")

    events = (fish.select([0, 3, 4]), fish.select([0, 7, 8]).drop_null())
    captures = pa.concat_tables(each.rename_columns(["Tag", "Date", "Length"]) for each in events)
    csv.write_csv(captures, folder / "captures.csv")

    texts = {}
    for name in fish.column_names:
        text = pc.replace_substring(fish[name].cast("string"), ".", ",")
        if name.endswith("date"):
            text = pc.replace_substring_regex(text, r"(\d+)-(\d+)-(\d+)", r"\3/\2/\1")
        texts[name.replace("_", " ").title()] = text.fill_null("NA")
    messy = folder / "messy.csv"
    csv.write_csv(pa.table(texts), messy, csv.WriteOptions(delimiter=";", quoting_style="none"))
    messy.write_text(f"Simulated tags\n\n{messy.read_text()}Total;{FISH}\n", encoding="utf-16")


def measure(path: Path) -> None:
    from tagging.io.inputs import read

    start = time.process_time()
    dataset = read(path)
    seconds = time.process_time() - start
    if len(dataset.tables["fish"]) != FISH:
        raise SystemExit(f"{path.name}: read {len(dataset.tables['fish']):,} fish of {FISH:,}")
    name = f"Read 2 million simulated fish, {CASES[path.name]}"
    report(name, seconds, "CPU s", at_most=15)
    report("  peak memory", peak_memory_gb(), "GB", at_most=2)


def main() -> None:
    """Each step has a process of its own, so that its peak memory is its own."""
    if len(sys.argv) == 3:
        {"write": write, "measure": measure}[sys.argv[1]](Path(sys.argv[2]))
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, "write", folder], check=True)
        for case in CASES:
            subprocess.run([sys.executable, __file__, "measure", Path(folder, case)], check=True)


if __name__ == "__main__":
    main()
