"""The computed part of the calibration chapter, from the stored tables."""

import textwrap
from pathlib import Path

import pandas as pd

from tagging import style
from tagging.chapter import coverage, display, files
from tagging.methods import plots
from tagging.methods.tables import titled
from tagging.text import html_table, plain
from tagging.workflow import page
from tagging.workflow.analysis import Analysis, names

_OUTDATED = (
    "The models have changed since this study was run, so it may not describe them. "
    "`make calibrate` runs it again."
)
_BAND = (
    "**Simulated data.** The share of intervals that held the true value. An exact interval falls "
    "in the grey band 19 times in 20; diamonds lie outside it."
)
_SOURCE = (
    "Seeds 1 to {data_sets}; run on {date} in {run_time_seconds:,} s with version {version}, "
    "commit {commit}."
)


def sections(source: Path) -> list[str]:
    """A section for each analysis. Figures and downloads go into the book's folder."""
    style.use_style()
    blocks = []
    for analysis in map(Analysis.find, names()):
        blocks.append(f"## {analysis.study.title}")
        statement = coverage.statement(analysis)
        study = coverage.stored(analysis)
        if study is None:
            blocks.append(statement)
            continue
        run = plain(_SOURCE.format_map(study.provenance))
        if study.outdated:
            blocks.append(display.block(display.WARNING, _OUTDATED))
        else:
            run += " The models have not changed since."
        image = f"_generated/calibration-{analysis.name}.png"
        _draw(study.preferred, files.made(source / image))
        table = f"calibration/{analysis.name}.csv"
        files.copy([table], coverage.FOLDER.parent, source / "_extra")
        blocks += [
            plain(study.provenance["design"]),
            statement,
            page.figure(image, f"Coverage of each interval of {analysis.name}"),
            display.block("caption", _BAND),
            display.folded(
                "Bias, its standard error (SE), width, coverage and status of every estimator",
                html_table(_shown(study.table)),
            ),
            display.block("caption", f'{run} <a download href="{table}">Download the table</a>.'),
        ]
    return blocks


def _figures(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}".replace("-", "−")


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """The last three columns are there only where they say something."""
    sizes = ["truth", "bias", "bias_standard_error", "median_width"]
    table[sizes] = table[sizes].map(_figures, na_action="ignore")
    table["coverage"] = table["coverage"].map("{:.1%}".format)
    for name in coverage.STATUS_SCORES:
        table[name] = table[name].map("{:.0%}".format, na_action="ignore")
    if not table["no_interval"].any():
        table["no_interval"] = None
    shown = titled(
        table,
        estimator="Estimator",
        parameter="Parameter",
        truth="Truth",
        bias="Bias",
        bias_standard_error="SE",
        median_width="Median width",
        coverage="Coverage",
        verdict="Coverage is",
        confidently_wrong="Confidently wrong",
        ok="Ok",
        no_interval="No interval",
    )
    return shown.dropna(axis=1, how="all")


def _draw(table: pd.DataFrame, file: Path) -> None:
    figure, (axes,) = style.panels(
        height=0.8 + 0.19 * len(table), x="Coverage on simulated data (%)"
    )
    labels = []
    for place, row in enumerate(table.itertuples()):
        one = 100 / row.data_sets
        axes.barh(place, one * (row.most - row.least), 1, one * row.least, color="0.88", lw=0)
        axes.plot(
            one * row.covered, place, "C0o" if row.verdict == "as stated" else "C1D", clip_on=False
        )
        labels.append(textwrap.shorten(row.parameter + row.estimator.removeprefix("preferred"), 70))
    plots.guide(axes, x=100 * coverage.NOMINAL)
    axes.set_yticks(range(len(table)), labels)
    axes.set_xlim(min(80, 100 * table.coverage.min() - 3), 100.5)
    axes.set_ylim(len(table) - 0.5, -0.5)
    file.write_bytes(style.png(figure, dpi=150))
