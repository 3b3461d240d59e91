"""The one object through which a notebook shows a fit and records it."""

import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagging import style
from tagging.chapter import display, folder, ledger_view
from tagging.chapter.claims import keyed, ledger
from tagging.chapter.files import Document, write_json
from tagging.chapter.markup import CITATION, cited
from tagging.chapter.page import UNCALIBRATED, Page
from tagging.chapter.provenance import stamp
from tagging.chapter.review import Review, verdicts
from tagging.chapter.study import basis
from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods import estimates
from tagging.methods.earlier import EARLIER
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.text import html_table, listed, plain, write_csv

_LONGEST_OPEN_SUMMARY = 14
_NO_REVIEW = Review([], [])


class Chapter(Page):
    """Shows a fit in a notebook, and collects what a run leaves behind."""

    #: The fit whose answer was shown last, and the one that ``_review`` is of.
    _fit: Result | None = None
    _reviewed: Result | None = None
    _review = _NO_REVIEW

    def other_options(self, *named: str) -> dict[str, Any]:
        """The notebook's parameters, as keywords for its method, less those that the call names."""
        names = [*self._study.options.rules(), *self._values.keys() & {EARLIER}]
        return {name: self._values[name] for name in names if name not in named}

    def data(self) -> Dataset | Path:
        """What the parameter ``data`` names: a path, the public records or the stand-in."""
        named = self._values["data"]
        if basis(named) == "user":
            return Path(named).expanduser()
        options = self._study.options
        dataset = self._analysis.part("data").load(named, options(**self.other_options()))
        # The run records the values that the built-in data give to parameters left at None.
        for name, rule in options.rules().items():
            if name in dataset.defaults and self._values[name] is None:
                self._record["defaults"][name] = rule.check(name, dataset.defaults[name])
        return replace(dataset, simulated=named == "simulated", origin=None)

    def show(self, fit: Result, *names: str, fold: str | None = None) -> None:
        """Show a fit's answer and record it; or show its named plots, tables and notes.

        ``"checks"``, ``"estimates"`` and ``"input"`` are names that every fit has. ``fold`` puts
        what is shown under a title that opens on a click.
        """
        if not names:
            self._answer(fit)
            return
        with display.folding(fold):
            for name in names:
                if name in fit._exhibits or name not in ("checks", "estimates", "input"):
                    self._exhibit(name, fit._exhibits, fit.data.simulated)
                elif name == "checks":
                    _show_checks(fit)
                elif name == "estimates":
                    _show_estimates(fit)
                else:
                    self._show_notes(fit.data)
                    self._show_reasons(fit.set_aside)

    def review(self, fit: Result) -> None:
        """Set a fit against the paper: show the conclusions, and record them with the claims."""
        if not self.compares:
            return
        self._set_against_paper(fit)
        self._claims |= keyed(self._review.claims)
        self._save_tables(self._review.exhibits)
        rows = verdicts(self._review.conclusions, self._simulated)
        write_csv(rows, self.file("conclusions.csv"))
        display.markdown(display.verdicts(rows, reasons=True))

    def _set_against_paper(self, fit: Result) -> None:
        if fit is not self._reviewed:
            self._review = self._analysis.part("review").review(fit)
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
        # These figures concern the paper, and are not listed among the fit's.
        own = self._record["figures"].copy()
        with display.folding(fold):
            for name in names:
                self._exhibit(name, self._review.exhibits, self._simulated)
        self._record["figures"] = own

    def key_results(
        self, values: Mapping[str, float] | Result, digits: int = 3, intervals: bool = False
    ) -> None:
        """Print the estimates that nbval compares with those stored: a fit's preferred ones.

        With ``intervals``, each comes with its limits and status.
        """

        def fixed(value: float | str) -> str:
            return f"{float(value):z.{digits}f}"

        print("Key results, simulated data" if self._simulated else "Key results")
        if not isinstance(values, Result):
            for label, value in values.items():
                print(f"{label}: {fixed(value)}")
            return
        for row in estimates.each(values._first_rows().query("status != 'not-identifiable'")):
            label = " ".join(filter(None, (row.group, row.parameter, row.index)))
            # Large numbers keep as many figures as small ones, which every processor agrees on.
            numbers = row.estimate, row.lower, row.upper
            middle, lower, upper = (fixed(f"{x:.{digits}g}") for x in numbers)
            more = f" ({lower} to {upper}), {row.status}" if intervals else ""
            print(f"{label}: {middle}{more}")

    def finish(self, out: str | Path | None = None) -> None:
        """Write the run's tables. In JupyterLab, name a folder to keep them and the figures in."""
        display.renew(self._top, self._summary())
        if self._edited():
            display.renew(self._calibration, UNCALIBRATED)
        claims = ledger(self._claims.values())
        record = dict(
            self._record,
            simulated=self._simulated,
            edited=self._edited(),
            findings=self._findings,
            alerts=self._alerts,
        )
        if self._claims and self._review.conclusions:
            conclusions = verdicts(self._review.conclusions, self._simulated)
            record["verdict"] = ledger_view.overall(claims, conclusions)
        parts, aside = self._estimates, self._set_aside
        if fit := self._fit:
            parts = [fit.estimates, estimates.table(self._review.estimates), *parts]
            aside = [*aside, fit.set_aside]
            self._add_fit(record, fit)
            write_csv(fit.checks, self.file("checks.csv"))
            for name, chains in fit.chains.items():
                safe = " ".join(map(_file_name, name.split(" ")))
                chains.to_netcdf(str(self.file(f"chains-{safe}.nc")), compress=False)
        rows = pd.concat(parts).drop_duplicates(estimates.ESTIMATE_KEY, keep="last")
        rows["preferred"] = rows["preferred"].map({True: "true", False: "false"})
        write_csv(rows, self.file("estimates.csv"))
        write_csv(claims, self.file("claims.csv"))
        if aside := list(filter(len, aside)):
            write_csv(pd.concat(aside).drop_duplicates(), self.file("set-aside.csv"))
        write_json(self.file("summary.json"), **record)
        if out is not None:
            for note in folder.publish(self._out, Path(out), self._analysis.name):
                self.warn(plain(note))
        display.markdown(f"Computed with {plain(stamp())}.", "caption")

    def _add_fit(self, record: Document, fit: Result) -> None:
        """Add what ``summary.json`` holds of a fit, for a paper and for other methods."""
        methods = list(fit._part("_methods"))
        record.update(
            simulated=self._simulated or fit.data.simulated,
            title=fit.title,
            answer=fit.answer,
            methods=[CITATION.sub(r"\1", paragraph) for paragraph in methods],
            references=cited(" ".join(methods)),
            headline=dict(fit._summary),
            index_name=fit._index_name,
            findings=[*map(plain, fit.answer), *self._findings],
            alerts=[*map(plain, fit._warnings()), *self._alerts],
            figure=next(iter(fit.plots), None),
            names=dict(fit._names),
            supplies=dict(fit._supplies),
            doubts=fit._doubts(),
        )

    def _answer(self, fit: Result) -> None:
        self._fit = fit
        self._review = _NO_REVIEW
        self._reviewed = None
        self._follow(fit.data)
        if self.compares and self._study.paper:
            # The verdicts bear on the statuses. If the fit does not suit them, ``review`` says so.
            with suppress(Exception):
                self._set_against_paper(fit)
        self._record["tables"] |= self._save_tables(fit._exhibits)
        if self.path:
            self._record["reading"] = dict(fit.data.settings)
            display.markdown(plain(fit._as_read()), "caption")
        display.markdown(plain(" ".join(fit.answer)), "answer")
        for name in fit.plots[:1]:
            self.show(fit, name)
        if len(rows := fit._headline()):
            caption = self._labelled("The estimates to quote.", fit.data.simulated)
            display.table(rows, caption, most=_LONGEST_OPEN_SUMMARY)
        if failures := fit._failures():
            self.warn(listed(f"**{plain(each.name)}.** {plain(each.detail)}" for each in failures))

    def _follow(self, data: Dataset) -> None:
        """If the fit was given other data than ``data`` names, the page is about those."""
        if not data.origin or (isinstance(data.origin[0], Path) and data.origin[0] == self.path):
            return
        self.basis = "user"
        self.path = Path(data.name)
        self.compares = False
        self._simulated = data.simulated
        self._claims.clear()
        self.file("conclusions.csv").unlink(missing_ok=True)
        display.renew(self._top, self._summary())

    def _exhibit(self, name: str, exhibits: Mapping[str, Exhibit], simulated: bool) -> None:
        if name not in exhibits:
            raise InputError(f"There is nothing named '{name}' to show. {nearest(name, exhibits)}")
        match exhibits[name]:
            case Plot(draw, caption, of_data):
                self.figure(style.drawn(draw), name, plain(caption), simulated and of_data)
            case Table(frame=frame, caption=caption, digits=digits, of_data=of_data):
                display.table(frame, self._labelled(plain(caption), simulated and of_data), digits)
            case str(text) if text:
                display.markdown("\n\n".join(map(plain, text.split("\n\n"))))

    def _save_tables(self, exhibits: Mapping[str, Exhibit]) -> dict[str, str]:
        """Returns their captions."""
        captions = {}
        for name, exhibit in exhibits.items():
            if isinstance(exhibit, Table):
                write_csv(exhibit.frame, self.file(f"tables/{name}.csv"))
                captions[name] = exhibit.caption
        return captions


def _show_checks(fit: Result) -> None:
    checks = fit.checks.sort_values("passed", kind="stable").rename(columns=str.capitalize)
    display.markdown(display.folded(fit._passed(), html_table(checks)))


def _show_estimates(fit: Result) -> None:
    rows = estimates.for_reading(fit.estimates, fit._names, fit._index_name)
    title = f"All {len(rows):,} estimates"
    if fit.data.simulated:
        title += ", from simulated data"
    display.markdown(display.folded(title, html_table(rows)))


def _file_name(label: str) -> str:
    """A user's label as part of a file's name."""
    safe = re.sub(r"[^\w-]+", "-", label).strip("-")
    return safe if safe == label else f"{safe[:40]}-{zlib.crc32(label.encode()):08x}"
