"""An executed notebook as one Markdown page, for the book and for a run's own report."""

import base64
import html
import json
import re
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

from tagging.chapter.markup import words
from tagging.workflow.analysis import UNFORMATTED, tagged

_NOTHING: Any = {}
_FOLDED_CODE = '<details class="code"><summary>{}</summary>\n\n{}\n\n</details>'
_EMPTY_FOLD = re.compile(r"<details><summary>[^\n]*</summary>\s*</details>")


def markdown(notebook: Any, image: Callable[[str, str, str], str], code: bool) -> str:
    """The page. ``image`` gives the markup for a figure's name, description and base-64 PNG.

    A walk-through is always shown. With ``code``, for the book, the other cells are there too,
    folded, and each of the package's names leads to its help and source.
    """
    blocks: list[str] = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(cell.source)
        elif cell.cell_type == "code":
            outputs = list(_outputs(cell.outputs, image))
            source = _listing(cell.source, code)
            if tagged(cell, "walk-through"):
                blocks += [source, *outputs]
            elif not tagged(cell, "nbval-check-output"):
                blocks += outputs
                title = "Parameters of this run" if tagged(cell, "parameters") else "Code"
                if code:
                    blocks.append(_FOLDED_CODE.format(title, source))
    return _EMPTY_FOLD.sub("", "\n\n".join(blocks)) + "\n"


def figure(file: str, description: str) -> str:
    """A figure in the book's Markdown. A click opens it at full size."""
    quoted = json.dumps(description, ensure_ascii=False)
    return f"```{{figure}} {file}\n:alt: {quoted}\n:width: 100%\n```"


def inline_image(description: str, content: str, kind: str = "image/png") -> str:
    """A figure that carries its own base-64 content."""
    source = f"data:{kind};base64,{''.join(content.split())}"
    return f'<figure><img alt="{html.escape(description)}" src="{source}"></figure>'


def _outputs(outputs: list[Any], image: Callable[[str, str, str], str]) -> Iterator[str]:
    for output, following in zip_longest(outputs, outputs[1:], fillvalue=_NOTHING):
        data = output.get("data", {})
        marks = output.get("metadata", {}).get("tagging", {})
        if "fold" in marks:
            yield f"<details><summary>{marks.fold}</summary>" if marks.fold else "</details>"
        elif "image/png" in data:
            caption = following.get("data", {}).get("text/markdown", "Figure")
            yield image(marks.get("figure", ""), words(caption), data["image/png"])
        elif drawing := data.get("image/svg+xml"):
            yield inline_image(
                "Figure", base64.b64encode(drawing.encode()).decode(), "image/svg+xml"
            )
        elif "image/jpeg" in data:
            yield inline_image("Figure", data["image/jpeg"], "image/jpeg")
        elif marked := data.get("text/markdown") or data.get("text/html"):
            yield marked
        elif text := output.get("text") or data.get("text/plain"):
            yield f'<pre class="raw-output">{html.escape(text)}</pre>'


def _listing(source: str, links: bool) -> str:
    fence = "```"
    while fence in source:
        fence += "`"
    block = f"{fence}python\n{source.removeprefix(UNFORMATTED).strip()}\n{fence}"
    names = dict.fromkeys(re.findall(r"\btagging\.\w+", source))
    if links and names:
        linked = ", ".join(f"{{py:obj}}`~{name}`" for name in names)
        block += f'\n\n<div class="caption">\n\nHelp and source: {linked}\n\n</div>'
    return block
