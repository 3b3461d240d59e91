"""What the paper reports, beside what the data and its own printed tables give."""

from collections.abc import Mapping

import numpy as np

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Test, Untestable
from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.posterior import Posterior
from tagging.papers import published

_NAME = "brownie-petersen"
_LIKELY = 0.95


def _claim(
    key: str,
    computed: float | str | None,
    basis: str,
    rule: Test | Untestable,
    *,
    note: str = "",
    species: str = "",
) -> Claim:
    row = published(_NAME, "text").set_index("key").loc[key]
    name = f"{species}: {row['claim']}" if species else row["claim"]
    return Claim(name, row["source"], row["value"], computed, basis, rule, note)


def _decline(species: str, fit: Posterior | None, basis: str) -> Claim:
    if fit is None or not fit.convergence.converged:
        why = "This run has no converged fit whose prior leaves the order of the ages open"
        return _claim("decline", None, basis, Untestable(why), species=species)
    chances = summaries.decline(fit)
    rule = Holds(
        chances["trend"] >= _LIKELY,
        f"under a prior with no ordering, a downward trend has a probability of at least {_LIKELY}",
    )
    note = (
        'Ours is the probability of a downward trend, which is how we read "mostly decreasing". '
        f"Read as a fall at most steps from age to age, it has probability {chances['most']:.2f}"
    )
    return _claim("decline", chances["trend"], basis, rule, note=note, species=species)


def from_fits(species: list[str], unordered: Mapping[str, Posterior], basis: str) -> list[Claim]:
    """The paper's result, for each species."""
    figure = Untestable("The paper gives its curves as figures only, from which we read no values")
    return [
        *(_decline(name, unordered.get(name), basis) for name in species),
        _claim("curve", None, basis, figure),
        _claim("run_time", None, basis, Untestable("The authors' code and machine are not public")),
    ]


def from_tables() -> list[Claim]:
    """The numbers in the text that its tables can check."""
    basis = "published-tables"
    matrix = published(_NAME, "input-table1").query("stage == 'recapture'").iloc[:, 2:]
    percent = matrix.to_numpy(float)
    mistaken = percent[~np.eye(3, dtype=bool)].reshape(3, 2)
    larger = float(100 * (mistaken.max(axis=1) / mistaken.sum(axis=1)).mean())
    seine = published(_NAME, "input-table4").set_index("fleet").astype(float).loc["EPS-FS"]
    claims = [
        _claim(
            "recapture_error", 100 - np.diag(percent).mean(), basis, Rounding(), note="From Table 1"
        ),
        _claim(
            "recapture_symmetry",
            larger,
            basis,
            Margin(absolute=10),
            note="The likelier species' mean share in Table 1; the text's figure is approximate",
        ),
        _claim(
            "seine_reporting",
            seine["rate_percent"],
            basis,
            Margin(absolute=2 * seine["sd_percent"]),
            note="Table 4's rate, from another study; the margin is twice its SD",
        ),
    ]
    for flag, shares in published(_NAME, "input-table3").set_index("flag").astype(float).iterrows():
        text = float(published(_NAME, "text").set_index("key").loc[f"share_{flag}", "value"])
        inside = shares.min() <= text <= shares.max()
        rule = Holds(inside, "the overall share lies within Table 3's shares by species")
        claims.append(_claim(f"share_{flag}", f"{shares.min():g} to {shares.max():g}", basis, rule))
    return claims
