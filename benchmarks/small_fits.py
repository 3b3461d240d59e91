"""What the benchmarks of the NumPy methods share: a first call, and calls once loaded."""

import subprocess
import sys
from collections.abc import Callable

from measure import report, timed

from tagging.resources import DATA


def first_call(function: str, example: str) -> None:
    """Start Python, import the package, and fit an example file."""
    code = f"import sys, tagging; tagging.{function}(sys.argv[1])"
    command = [sys.executable, "-c", code, str(DATA / "examples" / example)]
    report(
        f"{function}: first call, with start-up",
        timed(lambda: subprocess.run(command, check=True))[1],
        "s",
    )


def loaded(name: str, fit: Callable[[], object]) -> None:
    """The fastest of three calls."""
    report(f"{name}, once loaded", min(timed(fit)[1] for _ in range(3)), "s", at_most=0.5)
