"""The answer in words, from the preferred fits."""

from collections.abc import Mapping

import pandas as pd

from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.fit import Fits
from tagging.methods.brownie_petersen.layout import Array
from tagging.text import figures, interval, joined

_SURE, _MOST_NAMED = 0.95, 3
#: The factor in M from which the other mixing period's value is quoted too.
_MOVED = 1.25


def best_ages(fits: Fits) -> list[float]:
    """The age bands, from that which is estimated for most species and has most effective tags."""
    rows = pd.concat([summaries.bands(fit) for fit in fits.values()])
    merit = rows.assign(ok=rows["status"] == "ok").groupby("age")[["ok", "independent"]].sum()
    return list(merit.sort_values(["ok", "independent"], ascending=False).index)


def _shape(falling: float) -> str:
    return (
        "falls" if falling >= _SURE else "rises" if falling <= 1 - _SURE else "has no clear trend"
    )


def answer(fits: Fits, other_mixing: Mapping[str, Array], other_quarters: int) -> list[str]:
    """M at the best known age, its trend, and whether the chains are to be trusted."""
    age, several, values, moved = best_ages(fits)[0], len(fits) > 1, [], []
    for name, fit in fits.items():
        for band in summaries.bands(fit).query("status == 'ok'").itertuples():
            if band.age == age:
                value = interval(band.estimate, band.lower, band.upper)
                values.append(value + f" for {name}" * several)
                factor = other_mixing[name][band.Index] if name in other_mixing else 1
                if not 1 / _MOVED < factor < _MOVED:
                    moved.append(figures(factor * band.estimate) + f" for {name}" * several)
                ages = f"At age {age:g}" if several else f"From age {band.start:g} to {band.end:g}"
    if not values:
        return ["These data do not determine natural mortality at any age."]
    settled = all(fit.convergence.converged for fit in fits.values())
    first = f"{ages}, natural mortality per year is {joined(values[:_MOST_NAMED])}"
    first += "" if settled else ", from chains that have not converged"
    if moved:
        first += f"; with {other_quarters} quarters of mixing, {joined(moved[:_MOST_NAMED])}"
    shapes: dict[str, list[str]] = {}
    for name, fit in fits.items():
        if down := summaries.falling(fit, other_mixing.get(name)):
            found = {_shape(probability) for probability in down}
            shape = found.pop() if len(found) == 1 else "has a trend that depends on mixing"
            shapes.setdefault(shape, []).append(name)
    trends = "; it ".join(
        shape + f" for {joined(shapes[shape])}" * several for shape in sorted(shapes, key=len)
    )
    return [
        f"{first}.",
        f"Over the ages that can be estimated, it {trends}." if trends else "",
    ]
