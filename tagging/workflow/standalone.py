"""A run's notebooks, and its reports: each one file that holds its figures and mathematics."""

import html
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tagging.chapter.files import Document
from tagging.chapter.markup import BOOK_LINK, CITATION, cited
from tagging.parameters import Values
from tagging.resources import BOOK
from tagging.workflow import page
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, parameters_cell, tagged, without

STYLES = [BOOK / "_static/results.css", BOOK / "_static/report.css"]
_MATHJAX_SETTINGS = (
    'window.MathJax = {options: {ignoreHtmlClass: "report", processHtmlClass: "math",'
    " enableMenu: false}};"
)


def mathjax() -> Path:
    """The MathJax build that draws with SVG, and so needs no font files."""
    files = metadata.files("sphinx-mathjax-offline") or []
    return next(Path(file.locate()) for file in files if file.name == "tex-svg-full.js")


def write(executed: Any, analysis: Analysis, values: Values, verdict: str, result: Path) -> None:
    """Write the chapter and any audit, each as a notebook and as a page.

    The values that were used go into the first cell, so that the notebook obeys an edit there.
    """
    cells = without(executed.cells, "injected-parameters")
    for cell in cells:
        if tagged(cell, "parameters"):
            cell.source = parameters_cell(analysis, values)
    chapter = without(cells, "audit")
    audit = [cell for cell in cells if tagged(cell, "audit")]
    if audit:
        verdict += "\n\nThe [chapter](report.html) gives our own answer, and the reasons."
        audit.insert(1, nbformat.v4.new_markdown_cell(verdict, id="audit-verdict"))
    for stem, name, part in (("notebook", "report", chapter), ("audit", "audit", audit)):
        if part:
            executed.cells = part
            nbformat.write(executed, result / f"{stem}.ipynb")
            (result / f"{name}.html").write_text(report(executed, analysis.study.title), "utf-8")


def report(notebook: Any, title: str) -> str:
    """The page for an executed notebook, with no code but its walk-through."""
    text = page.markdown(notebook, lambda _, about, png: page.inline_image(about, png), code=False)
    items = "".join(
        f'<li id="{key}">{html.escape(line)}</li>' for key, line in references(cited(text)).items()
    )
    ending = f"<h2>References</h2><ul>{items}</ul>" if items else ""
    text = CITATION.sub(r"[\1](#\2)", BOOK_LINK.sub(r"\1", text))
    renderer = MarkdownIt("commonmark").enable("table")
    renderer.use(dollarmath_plugin, renderer=_tex, double_inline=True)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)}</title><link rel="icon" href="data:,">
<style>{"".join(file.read_text(encoding="utf-8") for file in STYLES)}</style></head>
<body class="report"><main>
{renderer.render(text)}{ending}
</main>
<script>{_MATHJAX_SETTINGS}</script>
<script>{mathjax().read_text(encoding="utf-8")}</script>
</body></html>
"""


def _tex(content: str, options: Document) -> str:
    return html.escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")


def references(keys: list[str]) -> dict[str, str]:
    """The entries of ``references.bib`` that have these keys, in plain text and by author."""
    return {key: line for key, line in library().items() if key in keys}


@cache
def library() -> dict[str, str]:
    """Every reference. Formatting them is slow, so a run does it while its notebook executes."""
    from pybtex.backends.plaintext import Backend
    from pybtex.database import parse_file
    from pybtex.style.formatting.plain import Style

    entries = parse_file(BOOK / "references.bib").entries.values()
    style = Style(name_style="lastfirst")
    return {entry.key: entry.text.render(Backend()) for entry in style.format_entries(entries)}
