"""The time of a cold build of the book, and of a rebuild with nothing changed."""

import subprocess
import sys
import tempfile

from measure import report, timed

from tagging.io.public import sources

if __name__ == "__main__":
    data = "simulated" if sources.missing(sources.manifest()) else "real"
    with tempfile.TemporaryDirectory() as out:
        program = [sys.executable, "-c", "from tagging.cli import main; main()"]
        command = [*program, "book", "-p", "data", data, "--out", out]
        for name, limit in (("cold build", 360), ("rebuild with nothing changed", 15)):
            _, seconds = timed(lambda: subprocess.check_output(command))
            report(f"Book, {data} data: {name}", seconds, "s", at_most=limit)
