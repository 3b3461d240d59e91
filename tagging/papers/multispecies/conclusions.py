"""The paper's two conclusions, tried on each version of the data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tagging.methods.multispecies.comparison import CLOSE, Comparison, compare
from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.declarations import MODELS
from tagging.methods.multispecies.decline import declines
from tagging.methods.multispecies.fit import ModelFit, fit_models
from tagging.text import joined

# The rise in Z that the paper concludes, in round figures.
_RISE = (3.0, 4.0)
_SHARED = "B, shared attrition"
_PAIRS = {"A": "C", "B": _SHARED}
_NAMES = {"YFT": "yellowfin", "SKJ": "skipjack", "BET": "bigeye"}
_VERSIONS = {
    "published totals": "With its totals spread over months as in ICCAT's public records",
    "records alone": "On the public records alone",
    "simulated data": "On the simulated data",
}
_READINGS = {
    "a rise, compatible with three- to fourfold": "plausible",
    "more than fourfold": "too small",
    "less than threefold": "too large",
    "undetermined": "undetermined",
}


def paper_fits(
    counts: Counts, starts: int, seed: int, known: Mapping[str, ModelFit] | None = None
) -> dict[str, ModelFit]:
    """Models A to F, and B with one attrition rate. `known` fits to these counts are reused."""
    declarations = {**MODELS, _SHARED: {**MODELS["B"], "attrition": ()}}
    return fit_models(counts, declarations, starts, seed, known)


def six_models(fits: Mapping[str, ModelFit], **settings: Any) -> Comparison:
    """The paper's own comparison, whatever further models were fitted."""
    return compare({name: fits[name] for name in MODELS}, **settings)


def attrition_tests(
    versions: Mapping[str, Mapping[str, ModelFit]], **settings: Any
) -> pd.DataFrame:
    """Pairs of models that differ only in whether the species share an attrition rate.

    `gain` is the fall in −logL from separate rates, and `delta` the QAICc of the shared rate
    less that of separate ones; `separate` says whether that is clear support for separate rates.
    """
    rows = []
    for version, fits in versions.items():
        ranking = compare(fits, **settings).ranking
        for separate, shared in _PAIRS.items():
            gap = ranking.loc[shared] - ranking.loc[separate]
            pair = f"{shared} against {separate}"
            rows.append((version, pair, max(gap.nll, 0), gap.qaicc, gap.qaicc > CLOSE))
    return pd.DataFrame(rows, columns=["data", "pair", "gain", "delta", "separate"])


def rise_tests(comparisons: Mapping[str, Comparison]) -> pd.DataFrame:
    """The averaged Z2/Z1 of each species, and what its interval says of the paper's rise."""
    table = pd.concat(
        each.ratios.query("model == 'average'").assign(data=version)
        for version, each in comparisons.items()
    )
    table["verdict"] = list(map(_rise_verdict, table.lower, table.upper))
    return table[["data", "species", "estimate", "lower", "upper", "verdict"]]


def _rise_verdict(lower: float, upper: float) -> str:
    if upper < _RISE[0]:
        return "less than threefold"
    if lower > _RISE[1]:
        return "more than fourfold"
    return "a rise, compatible with three- to fourfold" if lower > 1 else "undetermined"


def attrition_statement(tests: pd.DataFrame) -> str:
    """Whether the species are shown to differ in attrition."""
    subject = (
        "The paper's evidence against one attrition rate (natural mortality, emigration and tag "
        "loss) for yellowfin, skipjack and bigeye"
    )
    if (tests.data == "simulated data").all():
        subject = "The difference in attrition that was built into the simulated fish"
    count = int(tests.separate.sum())
    if count == len(tests):
        return f"{subject} **holds**: separate rates are preferred in every comparison."
    if count:
        return f"{subject} holds in **only {count} of {len(tests)}** comparisons."
    preference = (
        f"one shared rate is preferred in each of {len(tests)} comparisons"
        if (tests.delta < 0).all()
        else f"none of {len(tests)} comparisons clearly prefers separate rates"
    )
    return (
        f"{subject} is **not confirmed**: {preference}. "
        "That is a lack of evidence, not proof that the rates are equal."
    )


def rise_statement(tests: pd.DataFrame) -> str:
    """Whether Z rose three- to fourfold: each species, on each version of the data."""
    sentences = [
        "The paper finds a three- to fourfold rise in total mortality from 1980–81 to 1996–2002."
    ]
    label = "95% interval "
    for version, group in tests.groupby("data", sort=False):
        readings = []
        for verdict, words in _READINGS.items():
            names = []
            for row in group[group.verdict == verdict].itertuples():
                names.append(_NAMES[row.species])
                if verdict != "undetermined":
                    names[-1] += f" (×{row.estimate:.1f}, {label}{row.lower:.1f}–{row.upper:.1f})"
                    label = ""
            if names:
                readings.append(f"**{words}** for {joined(names)}")
        sentences.append(f"{_VERSIONS[version]}, that is {', but '.join(readings)}.")
    return " ".join(sentences)


def weights_table(comparisons: Mapping[str, Comparison]) -> pd.DataFrame:
    """The weights of the six models under each comparison."""
    return pd.DataFrame(
        {"Data": name, "n": each.sample_size, "ĉ": each.c_hat, **each.ranking.weight.sort_index()}
        for name, each in comparisons.items()
    )


def constant_rise_statement(comparison: Comparison) -> str:
    """The ratios of Z from the decline of returns alone, with and without the first two months."""
    z = declines(comparison).set_index(["period", "species"])
    ratios = z.loc["2"] / z.loc["1"].where(z.loc["1"] > 0)
    whole, late = (
        ", ".join(
            f"{species} {'undetermined' if pd.isna(ratio) else f'{ratio:.1f}'}"
            for species, ratio in ratios[month].items()
        )
        for month in (1, 3)
    )
    return f"With a constant F in place of the wave, the ratios are {whole}; from month 3, {late}."
