"""What a chapter needs to know of its analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from tagging.methods.options import Common
from tagging.parameters import Rule, Values


@dataclass(frozen=True)
class Study:
    """An analysis. Each package in ``tagging.papers`` has one, as ``STUDY``.

    That package also has ``data.load(basis, options)``, which gives the public records or the
    stand-in as a ``Dataset``, and for a paper ``review.review(fit)``, which gives a ``Review``.
    """

    title: str
    #: The authors of the paper that the chapter reproduces, if there is one.
    paper: str | None = None
    #: The public files that ``data = "real"`` reads.
    sources: tuple[str, ...] = ()
    #: The valid values of any parameters that only the notebook has.
    rules: Mapping[str, Rule] = field(default_factory=dict)
    #: Raises ``InputError`` where those contradict the others.
    check: Callable[[dict[str, Any]], None] | None = None
    #: The estimates that a sweep plots, as patterns over ``group/model/method/parameter/index``.
    headline: tuple[str, ...] = ("*",)
    #: Whether it takes much longer than the others, so that a book starts it first.
    slow: bool = False
    #: The method's options, which are the notebook's parameters.
    options: type[Common] = Common
    #: The question that the paper asks, for the book's front page.
    question: str = ""
    #: For an analysis that needs no data, the banner that it has in place of "Simulated data".
    without_data: str = ""
    #: What the public records are of, where the chapter's answer does not say.
    records: str = ""
    #: The parameters that a book sets, unless its own say otherwise.
    in_book: Values = field(default_factory=dict)


class Subject(Protocol):
    """An analysis, as the layers below the runner see it."""

    @property
    def name(self) -> str: ...

    @property
    def module(self) -> str: ...

    @property
    def study(self) -> Study: ...

    def part(self, name: str) -> Any: ...


def basis(data: str) -> str:
    """``real``, ``simulated`` or ``user``, for a resolved value of the parameter ``data``."""
    return data if data in ("real", "simulated") else "user"
