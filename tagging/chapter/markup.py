"""The marks in a notebook's Markdown. Nothing heavy is imported, as the runner reads them too."""

import html
import re

#: A citation of ``references.bib``: ``[Gaertner and Hallier](cite:betyp)``.
CITATION = re.compile(r"\[([^\[\]]+)\]\(cite:([\w-]+)\)")
#: A link to another page of the book: ``[growth](growth.md)``.
BOOK_LINK = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+?\.md)(?:#[\w-]+)?\)")


def cited(text: str) -> list[str]:
    """The keys that some Markdown cites, each once."""
    return list(dict.fromkeys(match[2] for match in CITATION.finditer(text)))


def words(text: str) -> str:
    """Markdown from a chapter as plain text."""
    bare = re.sub(r"</?(?:div|span)[^<>]*>|[*`$\\]", "", CITATION.sub(r"\1", text))
    return " ".join(html.unescape(bare).split())
