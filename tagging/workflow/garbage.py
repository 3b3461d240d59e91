"""The garbage collector's settings for the short-lived processes of a run."""

import atexit
import gc
from functools import cache


@cache
def collect_seldom() -> None:
    """Spare the searches through the libraries' objects as they load, and the last one at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
