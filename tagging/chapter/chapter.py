"""The one object through which a notebook shows a fit and records it."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagging import style
from tagging.chapter import display, ledger_view
from tagging.chapter.claims import ledger
from tagging.chapter.markup import CITATION
from tagging.chapter.page import Page
from tagging.chapter.review import Review, verdicts
from tagging.chapter.study import Subject
from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods import estimates
from tagging.methods.earlier import EARLIER
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.text import html_table, plain, write_csv

_LONGEST_OPEN_SUMMARY = 14


class Chapter(Page):
    """Shows a fit in a notebook, and collects what a run leaves behind."""

    def __init__(
        self, analysis: Subject, values: Mapping[str, Any], edited: Callable[[], bool]
    ) -> None:
        super().__init__(analysis, values, edited)
        self._reviewed: Result | None = None
        self._named_path = self.path
        #: The values that the built-in data gave to parameters that were left at None.
        self._defaults: dict[str, Any] = {}
        self._fit: Result | None = None
        self._review = Review([], [])

    def other_options(self, *named: str) -> dict[str, Any]:
        """The notebook's parameters, as keywords for its method, less those that the call names."""
        names = [*self._analysis.study.options.rules(), *self._values.keys() & {EARLIER}]
        return {name: self._values[name] for name in names if name not in named}

    def data(self) -> Dataset | Path:
        """What the parameter ``data`` names: a path, the public records or the stand-in."""
        if self._named_path is not None:
            return self._named_path
        load = import_module(f"{self._analysis.module}.data").load
        named = self._values["data"]
        dataset = load(named, self._analysis.study.options(**self.other_options()))
        for name, rule in self._analysis.study.options.rules().items():
            if name in dataset.defaults and self._values[name] is None:
                self._defaults[name] = rule.check(name, dataset.defaults[name])
        return replace(dataset, simulated=named == "simulated", origin=None)

    def show(self, fit: Result, *names: str, fold: str | None = None) -> None:
        """Show a fit's answer and record it; or show its named plots, tables and notes.

        ``"checks"``, ``"estimates"`` and ``"input"`` are names that every fit has. ``fold`` puts
        what is shown under a title that opens on a click.
        """
        if not names:
            self._answer(fit)
            return
        shared = {"checks": self._checks, "estimates": self._all_estimates, "input": self._input}
        with display.folding(fold and plain(fold)):
            for name in names:
                if name in shared and name not in fit._exhibits:
                    shared[name](fit)
                else:
                    self._exhibit(name, fit._exhibits, fit.data.simulated)

    def review(self, fit: Result) -> None:
        """Set a fit against the paper: show the conclusions, and record them with the claims."""
        if not self.compares:
            return
        self._set_against_paper(fit)
        self._keep_claims(self._review.claims)
        with self._of_paper():
            self._save_tables(self._review.exhibits)
        rows = verdicts(self._review.conclusions, self._simulated)
        write_csv(rows, self.file("conclusions.csv"))
        display.markdown(display.verdicts(rows))

    def _set_against_paper(self, fit: Result) -> None:
        if fit is not self._reviewed:
            self._review = import_module(f"{self._analysis.module}.review").review(fit)
            self._reviewed = fit._take(self._review.doubts(fit.estimates))

    def agrees(self, pairs: Mapping[str, tuple[float, float]], within: float = 0.01) -> bool:
        """Show the notebook's own values beside the packaged fit's, as ``{name: (own, packaged)}``.

        They agree if each differs by at most the share ``within``. A difference is said on the
        page. It gives False, and so fails an ``assert``, only when an unedited notebook is
        validated, so that a reader's change always runs to the end.
        """
        rows = pd.DataFrame(pairs, ["Steps above", "Packaged fit"], dtype=float).T
        rows["Agree"] = np.isclose(rows["Steps above"], rows["Packaged fit"], within, 1e-9, True)
        caption = f"The steps above and the packaged fit agree if within {100 * within:g}%."
        self.table(rows.rename_axis("Quantity"), "walk-through", caption)
        if rows["Agree"].all():
            return True
        cause = "That is the effect of your edit. " if self._edited() else ""
        self.warn(
            f"The steps above differ from the packaged fit. {cause}"
            "The answer at the top and `estimates.csv` are those of the packaged fit."
        )
        return self._edited() or not os.environ.get("TAGGING_VALIDATE")

    def audit(self, *names: str, fold: str | None = None) -> None:
        """Show named parts of the comparison with the paper; with no name, the ledger of claims."""
        if not self.compares:
            return
        if not names:
            ledger_view.show(ledger(self._claims.values()))
        with display.folding(fold and plain(fold)), self._of_paper():
            for name in names:
                self._exhibit(name, self._review.exhibits, self._simulated)

    @contextmanager
    def _of_paper(self) -> Iterator[None]:
        """What is saved inside concerns the paper, and is not listed among the fit's exhibits."""
        before = deepcopy(self._captions)
        yield
        self._captions = before

    def key_results(
        self, values: Mapping[str, float] | Result, digits: int = 3, intervals: bool = False
    ) -> None:
        """Print the estimates that nbval compares with those stored: a fit's preferred ones.

        With ``intervals``, each comes with its limits and status.
        """
        if not isinstance(values, Result):
            super().key_results(values, digits)
            return
        super().key_results({})
        rows = values.preferred.query("status != 'not-identifiable'")
        for row in estimates.each(rows[estimates.matching(rows, values._summary)]):
            label = " ".join(filter(None, (row.group, row.parameter, row.index)))
            # Large numbers keep as many figures as small ones, which every processor agrees on.
            numbers = (float(f"{x:.{digits}g}") for x in (row.estimate, row.lower, row.upper))
            middle, lower, upper = (f"{round(x, digits) + 0.0:.{digits}f}" for x in numbers)
            more = f" ({lower} to {upper}), {row.status}" if intervals else ""
            print(f"{label}: {middle}{more}")

    def finish(self, out: str | Path | None = None) -> None:
        """Write the run's tables. In JupyterLab, name a folder to keep them and the figures in."""
        if self._fit is not None:
            own, parts = self._estimates, (self._fit.estimates, self._review.estimates)
            self._estimates = pd.concat(map(estimates.table, parts))
            self.estimates(own)
            if len(self._fit.set_aside):
                self._set_aside.append(self._fit.set_aside)
            write_csv(self._fit.checks, self.file("checks.csv"))
            for name, chains in self._fit.chains.items():
                safe = " ".join(map(display.file_name, name.split(" ")))
                chains.to_netcdf(str(self.file(f"chains-{safe}.nc")), compress=False)
            super().finish(out)
            self._estimates = own
        else:
            super().finish(out)

    def _record(self) -> dict[str, Any]:
        record = super()._record() | {"defaults": self._defaults}
        if self._claims and self._review.conclusions:
            rows = verdicts(self._review.conclusions, self._simulated)
            record["verdict"] = ledger_view.overall(ledger(self._claims.values()), rows)
        if (fit := self._fit) is None:
            return record
        failures = (f"{check.name}: {check.detail}" for check in fit._failures())
        methods = list(fit._part("_methods"))
        cited = (match[2] for match in CITATION.finditer(" ".join(methods)))
        return record | {
            "simulated": self._simulated or fit.data.simulated,
            "title": fit.title,
            "answer": fit.answer,
            "methods": [CITATION.sub(r"\1", paragraph) for paragraph in methods],
            "references": list(dict.fromkeys(cited)),
            "headline": dict(fit._summary),
            "index_name": fit._index_name,
            "findings": [*map(plain, fit.answer), *self._findings],
            "alerts": [*map(plain, failures), *self._alerts],
            "figure": next(iter(fit.plots), None),
            "names": dict(fit._names),
            "supplies": dict(fit._supplies),
            "doubts": fit._doubts(),
        }

    def _answer(self, fit: Result) -> None:
        self._fit = fit
        self._review = Review([], [])
        self._reviewed = None
        self._reading = fit.data.settings
        self._follow(fit.data)
        if self.compares and self._analysis.study.paper:
            # The verdicts bear on the statuses. If the fit does not suit them, ``review`` says so.
            with suppress(Exception):
                self._set_against_paper(fit)
        self._save_tables(fit._exhibits)
        if self.basis == "user":
            display.markdown(display.caption(plain(fit._as_read())))
        display.markdown(display.answer(plain(" ".join(fit.answer))))
        for name in fit.plots[:1]:
            self._exhibit(name, fit._exhibits, fit.data.simulated)
        if len(rows := fit._headline()):
            caption = self._labelled("The estimates to quote.", fit.data.simulated)
            display.table(rows, caption, fold=len(rows) > _LONGEST_OPEN_SUMMARY)
        failures = [
            f"- **{plain(check.name)}.** {plain(check.detail)}" for check in fit._failures()
        ]
        if failures:
            self.warn("\n".join(failures))

    def _follow(self, data: Dataset) -> None:
        """If the fit was given other data than ``data`` names, the page is about those."""
        if data.origin is None or (
            isinstance(data.origin[0], Path) and data.origin[0] == self.path
        ):
            return
        self.basis, self.path, self.compares = "user", Path(data.name), False
        self._simulated = data.simulated
        self._claims.clear()
        self.file("conclusions.csv").unlink(missing_ok=True)
        self._renew_top()

    def _exhibit(self, name: str, exhibits: Mapping[str, Exhibit], simulated: bool) -> None:
        if name not in exhibits:
            raise InputError(f"There is nothing named '{name}' to show. {nearest(name, exhibits)}")
        match exhibits[name]:
            case Plot(draw, caption, of_data):
                self.figure(style.drawn(draw), name, plain(caption), simulated and of_data)
            case Table(_, caption, digits, of_data) as table:
                display.table(
                    table.frame, self._labelled(plain(caption), simulated and of_data), digits
                )
            case str(text) if text:
                display.markdown("\n\n".join(map(plain, text.split("\n\n"))))

    def _save_tables(self, exhibits: Mapping[str, Exhibit]) -> None:
        for name, exhibit in exhibits.items():
            if isinstance(exhibit, Table):
                write_csv(exhibit.frame, self.file(f"tables/{name}.csv"))
                self._captions["tables"][name] = exhibit.caption

    def _checks(self, fit: Result) -> None:
        checks = fit.checks.sort_values("passed", kind="stable").rename(columns=str.capitalize)
        title = f"{checks['Passed'].sum()} of {len(checks)} checks passed"
        display.markdown(display.folded(title, html_table(checks)))

    def _all_estimates(self, fit: Result) -> None:
        rows = estimates.for_reading(fit.estimates, fit._names, fit._index_name)
        title = f"All {len(rows):,} estimates"
        if fit.data.simulated:
            title += ", from simulated data"
        display.markdown(display.folded(title, html_table(rows)))

    def _input(self, fit: Result) -> None:
        if fit.data.notes:
            notes = "\n".join(f"- {plain(note)}" for note in fit.data.notes)
            display.markdown(display.folded("How the input was read", notes))
        if len(fit.set_aside):
            self.warn(self._reasons(fit.set_aside))
