"""Time of one tag-return model, from tables to a result, on simulated fish of the peers' sizes."""

from functools import partial

import pandas as pd
from measure import report, timed

import tagging
from tagging.papers.tag_return.standin import simulate

if __name__ == "__main__":
    adults, young = (simulate(seed, [900] * 9, [0.2] * 9) for seed in (1, 2))
    ages = {n: pd.concat([adults[n].assign(age=1), young[n].assign(age=0)]) for n in adults}
    cases = {
        "F(t)M": (simulate(1, [1000] * 3, [0.55, 0.7, 0.45]), None),
        "F(t)FA(t)M(b)": (simulate(1, [1100] * 12, [0.2] * 13, catch_and_release=0.1), [2020]),
        "S(a,t)f(a,t)": (ages, None),
    }
    for place, (model, (data, blocks)) in enumerate(cases.items()):
        call = partial(tagging.fit_tag_return, data, models=[model], blocks=blocks, reporting=0.45)
        if not place:
            report("tag-return: first call, with its imports", timed(call)[1], "s")
        seconds = min(timed(call)[1] for _ in range(3))
        report(f"tag-return: {model} and the preferred fit", seconds, "s", at_most=0.5)
