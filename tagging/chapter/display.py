"""The blocks that a chapter is made of, as notebook outputs that every renderer understands."""

import base64
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from tagging.chapter.review import VERDICTS
from tagging.text import escape, html_table, plain

_LONGEST_OPEN_TABLE = 25
WARNING = "alert alert-warning"


def tidy(text: str) -> str:
    """Markdown without the indentation of the code that it was written in.

    That is the second line's. A computed value may bring lines of its own that have none.
    """
    indent = re.search(r"\n *(?=\S)", text)
    return (text.replace(indent[0], "\n") if indent else text).strip()


def block(kind: str, text: str) -> str:
    """Markdown set as an ``answer``, a ``caption``, a ``WARNING`` or another class of the page."""
    return f'<div class="{kind}">\n\n{tidy(text)}\n\n</div>'


def folded(title: str, body: str, opened: bool = False) -> str:
    """A block that opens on a click."""
    start = "<details open>" if opened else "<details>"
    return f"{start}<summary>{title}</summary>\n\n{body}\n\n</details>"


def verdicts(rows: pd.DataFrame, reasons: bool = False) -> str:
    """A paper's conclusions as a list, which unlike a table of sentences fits a phone."""
    items = ""
    for row in rows.map(escape).itertuples():
        text = row.conclusion.rstrip(".")
        if reasons:
            text = (
                f"<strong>{text}</strong><br>Published: {row.published.rstrip('.')}. "
                f"Ours: {row.ours.rstrip('.')}. {row.why}"
            )
        items += (
            f'<li><span class="verdict {row.verdict}">{VERDICTS[row.verdict]}</span> {text}</li>'
        )
    return f'<ul class="verdicts">{items}</ul>'


def markdown(text: str, kind: str = "", **options: Any) -> Any:
    """Show Markdown, in a ``block`` if it has a kind. The options are those of IPython."""
    return display({"text/markdown": block(kind, text) if kind else text}, raw=True, **options)


def renew(handle: Any, text: str) -> None:
    """Replace Markdown that was shown with ``display_id``. Outside Jupyter there is no handle."""
    if handle:
        handle.update({"text/markdown": text}, raw=True)


@contextmanager
def folding(title: str | None) -> Iterator[None]:
    """Mark what is shown inside as one folded block of a page. JupyterLab shows it open."""
    if title:
        markdown(f"**{plain(title)}**", metadata={"tagging": {"fold": plain(title)}})
    yield
    if title:
        markdown("", metadata={"tagging": {"fold": ""}})


def table(frame: pd.DataFrame, text: str, digits: int = 3, most: int = _LONGEST_OPEN_TABLE) -> None:
    """Show a table under its caption, folded if it has more than ``most`` rows."""
    body = html_table(frame, digits)
    if len(frame) > most:
        body = folded(f"Show the {len(frame):,} rows", body)
    markdown(text, "caption")
    display({"text/html": body}, raw=True)


def figure(drawing: Figure, file: Path, text: str) -> None:
    """Show a saved figure above its caption."""
    image = base64.b64encode(file.read_bytes()).decode()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(drawing)
    about = {"image/png": {"width": 750}, "tagging": {"figure": file.stem}}
    display({"image/png": image}, metadata=about, raw=True)
    markdown(text, "caption")
