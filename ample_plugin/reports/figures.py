"""Plots for reports, in one look that colour-blind readers can follow.

Reports are drawn in a background thread of a program that others share, so neither pyplot nor Matplotlib's global
settings are touched. A drawing function takes a Figure, and asks `panels` for its axes.
"""

from __future__ import annotations

import base64
import io
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.optional import optional

Draw = Callable[[Any], None]

# Okabe and Ito's palette, without its yellow, which is faint on white.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#1d2530"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK)
GREY = "#9aa4b1"
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"

NO_PLOTS = (
    "This report has no plots, because this QGIS can't import the Python package matplotlib. To get them, install "
    "python3-matplotlib on Debian or Ubuntu; elsewhere run 'python -m pip install matplotlib' with QGIS's Python."
)

_WIDTH_IN, _DOTS_PER_IN = 9.0, 150
_DASHES = ("-", "--", ":", "-.")
# Matplotlib's font cache is not safe for two threads at once.
_DRAWING = threading.Lock()


def picture_uri(draw: Draw, height_in: float) -> str | None:
    """`picture_png` as a data URI."""
    png = picture_png(draw, height_in)
    return None if png is None else "data:image/png;base64," + base64.b64encode(png).decode("ascii")


def picture_png(draw: Draw, height_in: float) -> bytes | None:
    """What `draw` puts on a new Figure. None without Matplotlib."""
    figures, agg = optional("matplotlib.figure"), optional("matplotlib.backends.backend_agg")
    if figures is None or agg is None:
        return None
    with _DRAWING:
        figure = figures.Figure(figsize=(_WIDTH_IN, height_in), facecolor="white", constrained_layout=True)
        agg.FigureCanvasAgg(figure)
        draw(figure)
        _keep_text_literal(figure)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DOTS_PER_IN, facecolor="white")
    return png.getvalue()


def panels(figure: Any, columns: int = 1, rows: int = 1, **options: Any) -> list[Any]:
    """Styled axes, row by row. `options` go to `Figure.subplots`."""
    every = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in every:
        axes.set_prop_cycle(color=COLOURS)
        axes.set_axisbelow(True)
        axes.grid(color="#e4e8ed", linewidth=0.8)
        axes.tick_params(labelsize=9, color=GREY)
        for side, spine in axes.spines.items():
            spine.set_color(GREY)
            spine.set_visible(side not in ("top", "right"))
    return every


def series(index: int) -> dict[str, str]:
    """The colour and dashes of the `index`-th line of a plot."""
    lap, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": _DASHES[lap % len(_DASHES)]}


def legend(axes: Any, **options: Any) -> None:
    axes.legend(**{"fontsize": 9, "framealpha": 0.9, "edgecolor": "none", **options})


def short(label: str, length: int = 32) -> str:
    """A user's name for something, cut to fit a legend or a tick. Legends skip labels with a leading underscore."""
    text = " ".join(label.split())
    text = text if len(text) <= length else text[: length - 1] + "…"
    return " " + text if text.startswith("_") else text


def thinned(count: int, limit: int = 6000) -> Array:
    """Row numbers for a scatter plot: all, or a repeatable random choice. Their order is random too."""
    return np.random.default_rng(0).choice(count, min(count, limit), replace=False)


def plot_cdf(axes: Any, values: Array, **line: Any) -> None:
    """The share of the finite values, in percent, at or below each value."""
    finite = np.asarray(values)[np.isfinite(values)]
    if finite.size:
        shares = np.linspace(0, 100, 401)
        axes.plot(np.percentile(finite, shares), shares, **line)
    axes.set_ylim(0, 100)


def log_x_axis(axes: Any) -> None:
    """A logarithmic x axis with plain numbers. Call it after plotting."""
    axes.set_xscale("log")
    ticker = optional("matplotlib.ticker")
    low, high = axes.get_xlim()
    steps = (1,) if high > 2000 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=tuple(steps)))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _keep_text_literal(figure: Any) -> None:
    """Matplotlib reads text between two dollar signs as a formula, and fails on most."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(_literal_ticks(axis.get_major_formatter()))
    for text in figure.findobj(optional("matplotlib.text").Text):
        text.set_usetex(False)
        text.set_text(_literal(text.get_text()))


def _literal_ticks(formatter: Any) -> Any:
    """Tick labels are written anew at each drawing, so it is their source that must be escaped."""
    ticker = optional("matplotlib.ticker")
    if isinstance(formatter, (ticker.ScalarFormatter, ticker.LogFormatter)):
        return formatter
    return ticker.FuncFormatter(lambda value, position: _literal(str(formatter(value, position))))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")
