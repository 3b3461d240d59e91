"""Source code is parsed from the threads that run analyses side by side."""

import gc
import time
from concurrent.futures import ThreadPoolExecutor

from tagging.chapter import syntax


def test_threads_that_interrupt_each_other_can_parse():
    source = "import tagging.errors\n" + "x = [f(1), (2, {3: 4})]\n" * 300

    def parse(depth):
        return parse(depth - 1) if depth else len(syntax.parse(source).body)

    def let_others_run(*_):
        time.sleep(0.0001)

    gc.callbacks.append(let_others_run)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(parse, range(12)))
    finally:
        gc.callbacks.remove(let_others_run)
    assert found == [301] * 12
