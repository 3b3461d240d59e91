"""The claims ledger as a reader sees it: a tally, then the claims by verdict."""

from contextlib import suppress
from itertools import product

import pandas as pd

from tagging.chapter import display
from tagging.chapter.claims import VERDICTS, decimals
from tagging.methods.tables import titled
from tagging.text import html_table, joined

BASIS_NAMES = {
    "real-data": "Real records",
    "published-tables": "Printed numbers",
    "simulated": "Simulated data",
}
_TITLES = {
    "differs": "numbers that differ",
    "not-identifiable": "numbers that the data cannot determine",
    "reproduced": "numbers reproduced",
    "untestable": "numbers that could not be tested",
}
_COUNTED = {
    "reproduced": "were reproduced",
    "differs": "differed",
    "not-identifiable": "could not be determined",
    "untestable": "could not be tested",
}


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    """The count of each verdict, in a row for each basis."""
    counts = pd.crosstab(claims["basis"], claims["verdict"])
    counts = counts.reindex(columns=VERDICTS, fill_value=0).filter(list(BASIS_NAMES), axis=0)
    counts.columns = counts.columns.str.replace("-", " ").str.capitalize()
    return counts.rename(index=BASIS_NAMES).reset_index(names="Checked against")


def overall(claims: pd.DataFrame, conclusions: pd.DataFrame) -> str:
    """What an audit comes to: the numbers that the records reproduce, and the conclusions."""
    real = claims.query("basis == 'real-data'")["verdict"].tolist()
    text = "This run used simulated data, which cannot test the paper's numbers."
    if real:
        counts = joined(f"{real.count(verdict)} {words}" for verdict, words in _COUNTED.items())
        text = f"Of {len(real)} published results set against the real records, {counts}."
    if arithmetic := len(claims.query("basis == 'published-tables'")):
        text += (
            f" Another {arithmetic} checks only set the paper's printed numbers against each "
            "other, so a match there reproduces nothing."
        )
    return f"{display.block('answer', f'**Verdict.** {text}')}\n\n{display.verdicts(conclusions)}"


def show(claims: pd.DataFrame) -> None:
    """Show a ledger."""
    display.table(
        tally(claims),
        "The claims ledger: each published number beside ours. A verdict is computed by the rule "
        "in its note, and simulated data never count for or against a paper.",
    )
    claims["claim"] += " (" + claims["source"] + ")"
    claims["ours"] = claims["published"].combine(claims["computed"], _beside)
    for basis, verdict in product(BASIS_NAMES, _TITLES):
        rows = claims.query("basis == @basis and verdict == @verdict")
        if len(rows):
            shown = titled(rows, claim="Claim", published="Published", ours="Ours", note="Note")
            title = f"{BASIS_NAMES[basis]}: {_TITLES[verdict]} ({len(rows)})"
            opened = (basis, verdict) == ("real-data", "differs")
            display.markdown(display.folded(title, html_table(shown), opened))


def _beside(published: str, computed: str) -> str:
    """Our value with one more decimal than the published one. Either may be words."""
    places = 3
    with suppress(ValueError):
        places = max(decimals(published) + 1, 1)
    with suppress(ValueError):
        if not float(computed).is_integer():
            return f"{float(computed):.{places}f}"
    return computed
