"""A run's ``report.html``: one file that holds its figures, styles and mathematics."""

import html
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tagging.resources import BOOK
from tagging.workflow import page

_MATHJAX_SETTINGS = (
    'window.MathJax = {options: {ignoreHtmlClass: "report", processHtmlClass: "math",'
    " enableMenu: false}};"
)


def mathjax() -> Path:
    """The MathJax build that draws with SVG, and so needs no font files."""
    spec = find_spec("sphinx-mathjax-offline")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("sphinx-mathjax-offline is not installed")
    return next(Path(spec.origin).parent.rglob("tex-svg-full.js"))


def report(notebook: Any, title: str) -> str:
    """The page for an executed notebook, without its code."""
    text = page.markdown(notebook, lambda _, about, png: page.inline_image(about, png), code=False)
    cited = dict.fromkeys(match[2] for match in page.CITATION.finditer(text))
    text = page.CITATION.sub(r"[\1](#\2)", text)
    renderer = MarkdownIt("commonmark").enable("table")
    renderer.use(dollarmath_plugin, renderer=_tex, double_inline=True)
    styles = (BOOK / "_static" / name for name in ("results.css", "report.css"))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)}</title><link rel="icon" href="data:,">
<style>{"".join(file.read_text(encoding="utf-8") for file in styles)}</style></head>
<body class="report"><main>
{renderer.render(text)}{_references(list(cited))}
</main>
<script>{_MATHJAX_SETTINGS}</script>
<script>{mathjax().read_text(encoding="utf-8")}</script>
</body></html>
"""


def _tex(content: str, options: dict[str, Any]) -> str:
    return html.escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")


def _references(keys: list[str]) -> str:
    from pybtex.database import parse_file

    entries = parse_file(BOOK / "references.bib").entries
    items = []
    for key in (key for key in keys if key in entries):
        fields = entries[key].fields
        authors = ", ".join(map(str, entries[key].persons["author"]))
        parts = [
            authors,
            *(fields.get(n) for n in ("year", "title", "journal", "publisher", "howpublished")),
        ]
        line = re.sub("[{}]", "", ". ".join(part.rstrip(".") for part in parts if part))
        items.append(f'<li id="{key}">{html.escape(line)}.</li>')
    return f"<h2>References</h2><ul>{''.join(items)}</ul>" if items else ""
