"""A scan's volcano plot and Q-Q plot, side by side."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import betaincinv

from supercohort.core.arrays import Floats, Ints
from supercohort.report.figures.canvas import DESIGN, IMPUTED, MUTED, WIDTH, label, ratio_axis

_HEIGHT = 3.3
_GRID = 130  # one point is drawn in each of so many squared cells, which keeps the file small
_MOST_NAMED = 8
_MINUS_LOG = "\N{MINUS SIGN}log\N{SUBSCRIPT ONE}\N{SUBSCRIPT ZERO} p"


def scan_plot(markers: pl.DataFrame, inflation: float) -> Figure:
    """`markers` are in order of their p values. Those that are `found` stand out."""
    figure = Figure(figsize=(WIDTH, _HEIGHT))
    heights = -np.log10(markers["p_value"].to_numpy().clip(1e-300))
    found = markers["found"].to_numpy()
    volcano, quantiles = (
        figure.add_axes((left, 0.15, width, 0.76)) for left, width in ((0.07, 0.5), (0.66, 0.32))
    )
    top = 1.1 * max(heights[0], np.log10(len(heights)) + 1)
    for axes in (volcano, quantiles):
        axes.set_ylim(0, top)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    _volcano(volcano, markers, heights, found)
    _quantiles(quantiles, heights, found)
    quantiles.set_title(f"Q-Q plot: inflation factor {inflation:.2f}")
    return figure


def _volcano(axes: Axes, markers: pl.DataFrame, heights: Floats, found: np.ndarray) -> None:
    logs = markers["estimate"].to_numpy().clip(-20, 20)
    reach = 1.35 * max(np.abs(logs).max(), 1e-9)
    axes.set(xscale="log", xlim=np.exp([-reach, reach]), xlabel="Hazard ratio", ylabel=_MINUS_LOG)
    axes.set_title("Volcano plot")
    ratio_axis(axes.xaxis, np.exp(-reach), np.exp(reach))
    if reach < 0.55:  # or round ratios leave the side below 1 without a tick
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.axvline(1, color=MUTED, linewidth=0.6)
    places = logs / (2 * reach) + 0.5, heights / axes.get_ylim()[1]
    _points(axes, np.exp(logs), heights, found, _spaced(*places))
    named: list[tuple[float, float, float]] = []
    for name, x, y in zip(markers.filter("found")["marker"], *places, strict=False):
        text = label(name, 16)
        width = 0.017 * len(text)
        to_right = x + width < 1 if x > 0.5 else x - width < 0
        left = x + 0.012 if to_right else x - 0.012 - width
        if not any(abs(y - at) < 0.045 and left < b and a < left + width for a, b, at in named):
            named.append((left, left + width, y))
            edge, side = (left, "left") if to_right else (left + width, "right")
            axes.text(edge, y, text, ha=side, va="center", size=7.5, transform=axes.transAxes)
        if len(named) == _MOST_NAMED:
            break


def _quantiles(axes: Axes, heights: Floats, found: np.ndarray) -> None:
    size = len(heights)
    expected = -np.log10((np.arange(size) + 0.5) / size)
    ranks = np.unique(np.geomspace(1, size, 60).round().astype(int))
    low, high = (-np.log10(betaincinv(ranks, size + 1 - ranks, q)) for q in (0.975, 0.025))
    axes.fill_between(expected[ranks - 1], low, high, color=MUTED, alpha=0.18, linewidth=0)
    axes.plot([0, expected[0]], [0, expected[0]], color=MUTED, linewidth=0.8)
    _points(axes, expected, heights, found, _spaced(expected / expected[0], heights / heights[0]))
    axes.set(xlim=(0, 1.05 * expected[0]), xlabel=f"Expected {_MINUS_LOG}")
    axes.set_ylabel(f"Observed {_MINUS_LOG}")


def _points(axes: Axes, x: Floats, y: Floats, found: np.ndarray, shown: Ints) -> None:
    for rows, colour, size in ((~found, IMPUTED, 2.5), (found, DESIGN, 4)):
        own = shown[rows[shown]]
        axes.plot(x[own], y[own], "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.8)


def _spaced(x: Floats, y: Floats) -> Ints:
    """The first point in each cell of the unit square."""
    cells = np.floor(x * _GRID) * (_GRID + 1) + np.floor(y * _GRID)
    return np.unique(cells, return_index=True)[1]
