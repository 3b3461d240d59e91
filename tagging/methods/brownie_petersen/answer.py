"""The answer in words, from the preferred fits."""

from collections.abc import Mapping

import pandas as pd

from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.fit import Fits
from tagging.methods.brownie_petersen.layout import Array
from tagging.text import interval, joined

_SURE, _MOST_NAMED = 0.95, 3


def best_ages(fits: Fits) -> list[float]:
    """The age bands, from that which is estimated for most species and has most effective tags."""
    rows = pd.concat([summaries.bands(fit) for fit in fits.values()])
    merit = rows.assign(ok=rows["status"] == "ok").groupby("age")[["ok", "independent"]].sum()
    return list(merit.sort_values(["ok", "independent"], ascending=False).index)


def answer(fits: Fits, other_mixing: Mapping[str, Array]) -> list[str]:
    """M at the best known age, its trend, and whether the chains are to be trusted."""
    age, several, values = best_ages(fits)[0], len(fits) > 1, []
    for name, fit in fits.items():
        for band in summaries.bands(fit).query("status == 'ok'").itertuples():
            if band.age == age:
                value = interval(band.estimate, band.lower, band.upper)
                values.append(f"{value} for {name}" if several else value)
                ages = f"At age {age:g}" if several else f"From age {band.start:g} to {band.end:g}"
    if not values:
        return ["These data do not determine natural mortality at any age."]
    settled = all(fit.convergence.converged for fit in fits.values())
    first = f"{ages}, natural mortality per year is {joined(values[:_MOST_NAMED])}"
    shapes: dict[str, list[str]] = {}
    for name, fit in fits.items():
        if down := summaries.falling(fit, other_mixing.get(name)):
            falls, rises = min(down) >= _SURE, max(down) <= 1 - _SURE
            shape = "falls" if falls else "rises" if rises else "has no clear trend"
            shapes.setdefault(shape, []).append(name)
    trends = "; it ".join(
        shape + f" for {joined(shapes[shape])}" * several for shape in sorted(shapes, key=len)
    )
    return [
        first + ("." if settled else ", from chains that have not converged."),
        f"Over the ages that can be estimated, it {trends}." if trends else "",
    ]
