"""The whole chain on 18,000 simulated releases, and on a million."""

from measure import peak_memory_gb, report, timed

import tagging
from tagging.io.dataset import Dataset
from tagging.papers.programme import standin

if __name__ == "__main__":
    table = standin.fish(1, 18_000).drop(columns="line")
    for call in ("first", "second"):
        _, seconds = timed(lambda: tagging.fit_programme(table))
        report(f"programme: 18,000 releases, {call} call", seconds, "s", at_most=30)
    many = standin.fish(1, 1_000_000).drop(columns="recapture_length")
    _, seconds = timed(lambda: tagging.fit_programme(Dataset("fish", {"fish": many})))
    report("programme: a million releases without lengths, once read", seconds, "s")
    report("programme: peak memory", peak_memory_gb(), "GB")
