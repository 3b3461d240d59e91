"""A notebook's own prose, tables, figures and rows, and the banner at the top of its page."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tagging.chapter import coverage, display, ledger_view
from tagging.chapter.claims import Claim, keyed, ledger
from tagging.chapter.files import Document, made
from tagging.chapter.markup import words
from tagging.chapter.study import Subject, basis
from tagging.errors import InputError
from tagging.io.dataset import SET_ASIDE_COLUMNS, Dataset
from tagging.io.public import sources
from tagging.methods import estimates
from tagging.methods.result import Table
from tagging.parameters import Values
from tagging.style import label_simulated, save
from tagging.text import listed, one_line, plain, write_csv

_EDITED = "**Edited notebook.** Its code is not that of the package, so the edit is not calibrated."
UNCALIBRATED = "**Calibration.** None is claimed, because this notebook's code was edited."
_NO_FONT = (
    "No font on this computer has some of the letters in your labels, so the figures show boxes "
    "for them. The SVG files in `figures/` keep the letters."
)


class Page:
    """Shows prose, tables and figures in a notebook, and collects what a run leaves behind."""

    def __init__(self, analysis: Subject, values: Values, edited: Callable[[], bool]) -> None:
        self._analysis = analysis
        self._study = analysis.study
        self._values = values
        self._edited = edited
        #: ``real``, ``simulated`` or ``user``.
        self.basis = basis(values["data"])
        #: Whether the chapter is compared with a paper.
        self.compares = self.basis != "user"
        #: The user's file or folder, if the chapter is about one.
        self.path = None if self.compares else Path(values["data"]).expanduser()
        #: The basis of claims that are computed from the chapter's data.
        self.claim_basis = "real-data" if self.basis == "real" else "simulated"
        work = os.environ.get("TAGGING_WORK")
        if not work:
            self._scratch = tempfile.TemporaryDirectory()
            work = self._scratch.name
        self._out = Path(work, "result")
        self._estimates = [estimates.table([])]
        self._claims: dict[tuple, Claim] = {}
        self._set_aside: list[pd.DataFrame] = []
        self._findings: list[str] = []
        self._alerts: list[str] = []
        #: What ``summary.json`` holds of the input and the captions.
        self._record: Document = {"reading": {}, "defaults": {}, "figures": {}, "tables": {}}
        self._calibration = None
        self._lacks_letters = False
        # The stand-in is simulated, and so are the example inputs, which say so in their names.
        if self.path:
            self._simulated = "simulated" in self.path.name.lower()
        else:
            self._simulated = self.basis == "simulated" and not self._study.without_data
        self._top = display.markdown(self._summary(), display_id=True)

    def read(self, accept: Sequence[str], need: Sequence[Any] = ()) -> Dataset:
        """Read the user's data, show what was understood, and record the rows set aside."""
        from tagging.io.inputs import ReadOptions, read

        if self.path is None:
            raise InputError("There is no file to read: the parameter data is not a path.")
        dataset = read(self.path, accept, need, ReadOptions.of(self._values))
        self._record["reading"] = dict(dataset.settings)
        self._show_notes(dataset)
        for warning in dataset.warnings:
            self.alert(plain(warning))
        self.set_aside(dataset.set_aside)
        return dataset

    def _show_notes(self, dataset: Dataset) -> None:
        if notes := listed(map(plain, dataset.notes)):
            display.markdown(display.folded("How the input was read", notes))

    def set_aside(self, rows: pd.DataFrame) -> None:
        """Count input rows that are left out (``file, line, reason``) and list them in a file."""
        first = rows.filter(SET_ASIDE_COLUMNS)
        self._set_aside.append(rows[first.columns.union(rows.columns, sort=False)])
        self._show_reasons(rows)

    def _show_reasons(self, rows: pd.DataFrame) -> None:
        if rows.empty:
            return
        counts = rows["reason"].value_counts()
        reasons = "; ".join(f"{plain(reason)} ({n:,})" for reason, n in counts.items() if n)
        self.warn(f"Rows set aside: {reasons}. `set-aside.csv` lists them with their line numbers.")

    def say(self, text: str) -> None:
        """Show Markdown. Wrap any label from a user's data in ``plain``."""
        display.markdown(display.tidy(text))

    def warn(self, text: str) -> None:
        """Show Markdown in a warning box."""
        display.markdown(text, display.WARNING)

    def alert(self, text: str) -> None:
        """Show a warning here, and at the top of the chapter."""
        self.warn(text)
        self._add_to_top(self._alerts, one_line(text))

    def finding(self, text: str) -> None:
        """Add a conclusion to the top of the chapter and to the book's front page."""
        self._add_to_top(self._findings, one_line(text))

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        digits: int = 3,
        simulated: bool | None = None,
    ) -> None:
        """Show a table and save it as ``tables/NAME.csv``. A named index becomes columns."""
        frame = Table(frame, caption).frame
        write_csv(frame, self.file(f"tables/{name}.csv"))
        self._record["tables"][name] = words(caption)
        display.table(frame, self._labelled(caption, simulated), digits)

    def figure(
        self, figure: Figure | Any, name: str, caption: str, simulated: bool | None = None
    ) -> None:
        """Show a figure and save it in ``figures/`` as PNG and SVG. It may be seaborn's axes.

        ``simulated=False`` is for one that owes nothing to the chapter's simulated data.
        """
        figure = figure.figure
        if self._simulated if simulated is None else simulated:
            label_simulated(figure)
        file = self.file(f"figures/{name}.png")
        legible = save(figure, file)
        self._record["figures"][name] = words(caption)
        display.figure(figure, file, self._labelled(caption, simulated))
        if not legible and not self._lacks_letters:
            self._lacks_letters = True
            self.warn(_NO_FONT)

    def estimates(self, rows: pd.DataFrame | Iterable[Mapping[str, Any]]) -> None:
        """Add rows to ``estimates.csv``. A cell that is run again replaces its own rows."""
        self._estimates.append(estimates.table(rows, status=""))

    def claims(self, claims: Iterable[Claim]) -> None:
        """Add claims to ``claims.csv`` and show their verdicts."""
        if self.compares and (new := keyed(claims)):
            self._claims |= new
            ledger_view.show(ledger(new.values()))

    def calibration(self) -> None:
        """State how often this chapter's intervals covered the truth in the stored simulations."""
        text = f"**Calibration.** {coverage.statement(self._analysis)}"
        self._calibration = display.markdown(
            UNCALIBRATED if self._edited() else text, display_id=True
        )

    def file(self, name: str) -> Path:
        """Where to write a further file of the run."""
        return made(self._out / name)

    def progress(self, text: str) -> None:
        """Name a long step on the console of ``tagging run``."""
        with self._out.with_name("progress").open("a", encoding="utf-8") as log:
            print(one_line(text), file=log)

    def _labelled(self, caption: str, simulated: bool | None) -> str:
        label = self._simulated if simulated is None else simulated
        return f"**Simulated data.** {display.tidy(caption)}" if label else caption

    def _add_to_top(self, items: list[str], line: str) -> None:
        if line not in items:
            items.append(line)
        display.renew(self._top, self._summary())

    def _summary(self) -> str:
        kind = display.WARNING if self._simulated else "alert alert-info"
        blocks = [display.block(kind, self._banner())]
        if self._edited():
            blocks.append(display.block(display.WARNING, _EDITED))
        blocks += [display.block(display.WARNING, alert) for alert in self._alerts]
        if self._findings:
            title = "**Findings on simulated data**" if self._simulated else "**Findings**"
            blocks += [title, listed(self._findings)]
        return "\n\n".join(blocks)

    def _banner(self) -> str:
        study = self._study
        if self.path:
            kind = "Simulated example data" if self._simulated else "Your data"
            text = f"**{kind}:** {plain(self.path.resolve().name)}."
        elif study.without_data:
            return study.without_data
        elif self.basis == "real":
            credits = dict.fromkeys(sources.manifest()[name].credit for name in study.sources)
            of = f" of {study.records}" if study.records else ""
            text = f"**Real data.** Public records{of}; credit: {'; '.join(credits)}."
        else:
            text = f"**Simulated data**, drawn with seed {self._values['seed']}."
            if study.paper:
                text += " They test the code, not the paper. `tagging fetch` gets the real records."
        if self._values["quick"]:
            text += " This is a quick run with small samples, so its intervals are rough."
        return text
