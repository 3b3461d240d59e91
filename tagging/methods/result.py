"""What every method gives back."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pandas as pd

from tagging.errors import InputError, nearest, printable
from tagging.io.dataset import Dataset
from tagging.io.describe import first_lines
from tagging.methods.checks import Check, judged, remark
from tagging.methods.earlier import BEHIND
from tagging.methods.estimates import Estimate, Rows, each, for_reading, matching, table
from tagging.parameters import Values
from tagging.text import escape, html_table, in_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SUMMARY = 12
_fill = textwrap.TextWrapper(96).fill
_Part = TypeVar("_Part")
#: A part of a result, or a function that makes it from the result once its statuses are final.
Later: TypeAlias = _Part | Callable[["Result"], _Part]


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when asked for. The caption is plain text."""

    draw: Callable[[], "Figure"]
    caption: str
    #: False for one that owes nothing to the data, and so is never labelled as simulated.
    of_data: bool = True

    @classmethod
    def of(cls, method: str, name: str, caption: str, *arguments: Any) -> "Plot":
        """A function of a method's ``plots``, which loads matplotlib only when it is drawn."""
        module = f"tagging.methods.{method}.plots"
        return cls(lambda: getattr(import_module(module), name)(*arguments), caption)


@dataclass(frozen=True)
class Table:
    """A table, or what makes it when asked for. The caption is plain text.

    An estimate with its interval goes in one cell, as ``text.Limits``.
    """

    content: pd.DataFrame | Callable[[], pd.DataFrame]
    caption: str
    digits: int = 3
    of_data: bool = True

    @cached_property
    def frame(self) -> pd.DataFrame:
        frame = self.content() if callable(self.content) else self.content
        return frame.reset_index() if any(frame.index.names) else frame


#: Something to show by name: a figure, a table, plain text, or None where the data have none.
Exhibit = Plot | Table | str | None
#: A result's figures, tables and texts, by name.
Exhibits = dict[str, Exhibit]


class Result:
    """A fitted model: the answer, every estimate, and the checks of the fit.

    It shows itself in a notebook and under ``print``.
    """

    #: Every estimate, in the columns of ``estimates.csv``.
    estimates: pd.DataFrame
    #: The data as they were read, with the rows that the reader or the method set aside.
    data: Dataset

    def __init__(
        self,
        title: str,
        answer: Later[Iterable[str]],
        estimates: Rows,
        checks: Iterable[Check],
        exhibits: Later[Mapping[str, Exhibit]],
        *,
        names: Mapping[str, str] = {},
        index_name: str = "For",
        levels: Mapping[tuple[str, str], str] = {},
        summary: Values | None = None,
        set_aside: pd.DataFrame | None = None,
        chains: Mapping[str, Callable[[], Any]] = {},
        supplies: Later[Mapping[str, Values]] | None = None,
        behind: Later[Mapping[str, Values]] | None = None,
        methods: Later[Iterable[str]] = (),
        details: Any = None,
    ) -> None:
        """Methods make results; a user does not.

        The first plot among ``exhibits`` is the main one. ``names`` words each parameter for a
        reader, and ``summary`` narrows the preferred rows that are shown first. ``supplies`` gives,
        for an option of another method, the options that this result sets when passed as it,
        and ``behind`` names the rows that those rest on, as in ``Check.where``. ``methods`` states
        the models and settings that were used, in paragraphs fit for a paper, which cite
        ``references.bib`` as in ``[Fabens](cite:fabens1965)``. ``levels`` words a parameter's index
        in the first table.
        """
        self.title = title
        self.details = details
        self.data = Dataset("part", {})
        self._checks = list(checks)
        self.estimates = judged(table(estimates), self._checks)
        self._names = names
        self._index_name = index_name
        self._levels = levels
        self._summary = summary or {}
        self._set_aside = () if set_aside is None else set_aside
        self._chains = chains
        self._parts: dict[str, Any] = {
            "answer": answer,
            "_exhibits": exhibits,
            "_supplies": supplies or {},
            "_behind": behind or {},
            "_methods": methods,
        }

    def _part(self, name: str) -> Any:
        part = self._parts[name]
        if isinstance(part, Iterator):
            part = self._parts[name] = list(part)
        return part(self) if callable(part) else part

    @cached_property
    def answer(self) -> list[str]:
        """The answer, in a few sentences. The first can stand alone."""
        return list(filter(None, self._part("answer")))

    @cached_property
    def _exhibits(self) -> Exhibits:
        return dict(self._part("_exhibits"))

    @cached_property
    def _supplies(self) -> Mapping[str, Values]:
        return self._part("_supplies")

    def _take(self, checks: Sequence[Check], data: Dataset | None = None) -> "Result":
        """Take in what the method did not see: the data, and checks from outside the fit."""
        if data:
            self.data = data
            said = [check.figure for check in checks]
            self._checks[:0] = [remark("Input", text) for text in data.warnings if text not in said]
        self._checks += checks
        self.estimates = judged(self.estimates, checks)
        if checks:
            # These are made again, from the new statuses.
            for name in self._parts:
                vars(self).pop(name, None)
        return self

    @property
    def preferred(self) -> pd.DataFrame:
        """The rows of ``estimates`` to quote."""
        return self.estimates[self.estimates.preferred].reset_index(drop=True)

    def estimate(self, parameter: str, **where: Any) -> Estimate:
        """One preferred row, or one of a named ``model`` or ``method``, as in ``group="YFT"``."""
        rows = self.estimates if where.keys() & {"model", "method"} else self.preferred
        found = rows[matching(rows, {"parameter": parameter, **where})]
        if len(found) > 1 and "index" not in where and (found["index"] == "").any():
            found = found[found["index"] == ""]
        if len(found) != 1:
            hint = "Name its group, index, model or method."
            if parameter not in set(rows["parameter"]):
                hint = nearest(parameter, rows["parameter"])
            raise InputError(f"{len(found)} estimates of {parameter} match. {hint}")
        return next(each(found))

    @property
    def checks(self) -> pd.DataFrame:
        """What was checked, whether it passed, and what to do about it if not."""
        rows = [(check.name, check.passed, check.detail) for check in self._checks]
        return pd.DataFrame(rows, columns=["check", "passed", "detail"]).astype({"passed": bool})

    @property
    def plots(self) -> list[str]:
        """The names that ``plot`` takes; the main one is first."""
        return [name for name, part in self._exhibits.items() if isinstance(part, Plot)]

    def plot(self, name: str | None = None) -> "Figure":
        """The main figure, or the one of a name in ``plots``."""
        from tagging import style

        plot = self._named(name or next(iter(self.plots), "main"), self.plots, "plot")
        figure = style.drawn(plot.draw)
        if self.data.simulated and plot.of_data:
            style.label_simulated(figure)
        return figure

    @property
    def tables(self) -> list[str]:
        """The names that ``table`` takes."""
        return [name for name, part in self._exhibits.items() if isinstance(part, Table)]

    def table(self, name: str) -> pd.DataFrame:
        """The table of a name in ``tables``."""
        return in_columns(self._named(name, self.tables, "table").frame).copy()

    @cached_property
    def chains(self) -> dict[str, Any]:
        """An ArviZ ``InferenceData`` for each set of Markov chains, if the method ran any."""
        return {name: make() for name, make in self._chains.items()}

    @property
    def set_aside(self) -> pd.DataFrame:
        """The input rows that were left out: file, line and reason."""
        parts = [rows for rows in (self.data.set_aside, self._set_aside) if len(rows)]
        return pd.concat(parts or [self.data.set_aside], ignore_index=True)

    def _named(self, name: str, names: list[str], kind: str) -> Any:
        if name not in names:
            raise InputError(f"There is no {kind} '{name}'. {nearest(name, names)}")
        return self._exhibits[name]

    def _failures(self) -> list[Check]:
        """The failed checks that bear on a preferred estimate, or on none in particular."""
        preferred = self.preferred
        return [
            check
            for check in self._checks
            if not check.passed and (not check.where or matching(preferred, check.where).any())
        ]

    def _warnings(self) -> list[str]:
        return [f"{check.name}: {check.detail}" for check in self._failures()]

    def _passed(self) -> str:
        return f"{self.checks['passed'].sum()} of {len(self._checks)} checks passed"

    def _doubts(self) -> dict[str, list[list[str]]]:
        """By option supplied: the group and status of each flagged estimate behind it."""
        behind = {name: {"parameter": parameters} for name, parameters in BEHIND.items()}
        flagged = self.preferred.query("status != 'ok'")
        doubts = {}
        for name, where in (behind | self._part("_behind")).items():
            rows = flagged[matching(flagged, where)]
            if len(rows) and name in self._supplies:
                doubts[name] = rows[["group", "status"]].drop_duplicates().to_numpy().tolist()
        return doubts

    def _first_rows(self) -> pd.DataFrame:
        return self.preferred[matching(self.preferred, self._summary)]

    def _headline(self) -> pd.DataFrame:
        rows = self._first_rows()
        levels = [self._levels.get((row.parameter, row.index), row.index) for row in each(rows)]
        return for_reading(rows.assign(index=levels), self._names, self._index_name)

    def _as_read(self) -> str:
        """How many fish were read and left out, their dates, and any unit that was assumed."""
        return " ".join(first_lines(self.data, self.set_aside))

    def _view(self) -> tuple[str, pd.DataFrame, str]:
        """The heading, first rows and last line that both views show."""
        shown = self._headline()
        last = f"{self._passed()} (.checks)."
        if len(shown) > 2 * _LONGEST_SUMMARY:
            last += f" {len(shown) - _LONGEST_SUMMARY} more rows are in .preferred."
            shown = shown.head(_LONGEST_SUMMARY)
        title = f"{self.title} (simulated data)" if self.data.simulated else self.title
        return title, shown, last

    def __repr__(self) -> str:
        title, shown, last = self._view()
        blocks = [f"{title}\n{_fill(self._as_read())}".strip(), _fill(" ".join(self.answer))]
        if len(shown):
            blocks.append(shown.to_string(index=False))
        blocks += [_fill(f"Warning. {text}") for text in self._warnings()]
        text = "\n\n".join([*blocks, last])
        return printable("".join(c if c.isprintable() or c == "\n" else " " for c in text))

    def _repr_html_(self) -> str:
        title, shown, last = self._view()
        boxes = (f'<div class="alert alert-warning">{escape(t)}</div>' for t in self._warnings())
        return (
            f"<div><p><strong>{escape(title)}</strong><br>{escape(self._as_read())}</p>"
            f"<p>{escape(' '.join(self.answer))}</p>"
            f"{html_table(shown)}{''.join(boxes)}<p><small>{last}</small></p></div>"
        )
