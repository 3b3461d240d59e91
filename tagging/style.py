"""One look for every figure."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, LogLocator, NullFormatter

from tagging.text import species_name

#: The Okabe-Ito palette, whose colours stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
GREY = "#666666"
_WIDTH = 7.5
_SPECIES_COLOURS = {"BET": COLOURS[0], "SKJ": COLOURS[2], "YFT": COLOURS[4]}
#: Fonts that the usual systems have for the scripts that DejaVu lacks.
_OTHER_SCRIPTS = re.compile(
    "Noto Sans (CJK JP|Thai|Devanagari|Tamil|Sinhala|Thaana)|Arial Unicode MS|Hiragino Sans"
    "|Yu Gothic|Microsoft YaHei|Malgun Gothic|Nirmala UI|Leelawadee UI|MV Boli"
)
_FONTS = sorted({font.name for font in fontManager.ttflist if _OTHER_SCRIPTS.fullmatch(font.name)})
#: In an SVG, more points than this in one layer are drawn as an image.
_MOST_POINTS = 500

#: Mathtext is off, so that a user's ``$x$`` stays text.
_SETTINGS: Any = {
    "text.parse_math": False,
    "font.family": ["DejaVu Sans", *_FONTS, "sans-serif"],
    **dict.fromkeys(
        ("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), 10.2
    ),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 9.35),
    **dict.fromkeys(
        ("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), "0.15"
    ),
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "image.cmap": "viridis",
    "figure.constrained_layout.use": True,
    "figure.figsize": (_WIDTH, 3.6),
}
#: Text stays text, and the same figure gives the same file.
_SVG: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tagging",
    "figure.constrained_layout.use": False,
}


def colours(species: Iterable[str]) -> dict[str, str]:
    """A colour for each species, by code or name. The three tropical tunas always keep theirs."""
    fixed = _SPECIES_COLOURS | {species_name(code): c for code, c in _SPECIES_COLOURS.items()}
    names = sorted(set(species))
    taken = {fixed.get(name) for name in names}
    free = cycle(colour for colour in COLOURS if colour not in taken)
    return {name: fixed.get(name) or next(free) for name in names}


def use_style() -> None:
    """Apply the style to every later figure."""
    mpl.rcParams.update(_SETTINGS)


def drawn(draw: Callable[[], Figure]) -> Figure:
    """Draw one figure in the style, and leave the caller's settings as they were."""
    with mpl.rc_context(_SETTINGS):
        figure = draw()
        _plain_log_ticks(figure)
        # Ticks are made on first use, with the settings of that moment.
        for axes in figure.axes:
            axes.get_xticklabels(), axes.get_yticklabels()
    return figure


def label_simulated(figure: Figure) -> None:
    """Write "simulated data" in a figure's corner."""
    figure.text(0.995, 1.0, "simulated data", ha="right", va="top", size=7, color="0.4")
    if (layout := figure.get_layout_engine()) is not None:
        layout.set(rect=(0, 0, 1, 1 - 0.12 / figure.get_figheight()))  # type: ignore[call-arg]


class _Figure(Figure):
    """Shows itself in a notebook, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=100)


def panels(
    count: int = 1,
    columns: int = 3,
    height: float | None = None,
    x: str = "",
    y: str = "",
    **shared: Any,
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure of ``count`` panels. ``height`` is one row's, in inches.

    ``x`` labels every panel, and ``y`` the first of each row. Further keywords (``sharex``,
    ``sharey``) go to ``Figure.subplots``.
    """
    columns = min(columns, count)
    rows = -(-count // columns)
    height = height or (3.6 if count == 1 else 2.7)
    figure = _Figure(figsize=(_WIDTH, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for place, panel in enumerate(axes):
        panel.set(xlabel=x, ylabel="" if place % columns else y)
    for place in range(count, len(axes)):
        axes[place].remove()
        axes[place - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def png(figure: Figure, dpi: int = 200) -> bytes:
    """A figure as PNG."""
    _plain_log_ticks(figure)
    content = io.BytesIO()
    quick = {"compress_level": 3}
    figure.savefig(content, format="png", dpi=dpi, metadata={"Software": None}, pil_kwargs=quick)
    return content.getvalue()


def save(figure: Figure, file: Path) -> bool:
    """Write a figure as PNG, and beside it as SVG. Returns whether a font had all its letters."""
    for axes in figure.axes:
        for line in axes.lines:
            line.set_rasterized(np.size(line.get_xdata()) > _MOST_POINTS)
        for layer in axes.collections:
            if max(np.shape(layer.get_offsets())[0], len(layer.get_paths())) > _MOST_POINTS:
                layer.set_rasterized(True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        file.write_bytes(png(figure))
        # The layout is settled now, and working it out is most of the cost.
        with mpl.rc_context(_SVG):
            figure.set_layout_engine(None)
            figure.savefig(file.with_suffix(".svg"), dpi=200, metadata={"Date": None})
    return not any("missing from" in str(warning.message) for warning in caught)


def _plain_log_ticks(figure: Figure) -> None:
    """Label logarithmic axes with plain numbers, since their default labels need mathtext."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if not isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
                continue
            if axis.get_scale() == "log" and np.ptp(np.log10(axis.get_view_interval())) < 2:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            axis.set_minor_formatter(NullFormatter())
