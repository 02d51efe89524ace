"""A forest plot as a journal prints it, with its numbers beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from supercohort.report.figures.canvas import IMPUTED, MUTED, WIDTH, label, ratio_axis

_PITCH = 0.19  # inches
_WIDEST = 2.0  # typical intervals to either side. One that reaches further ends in an arrow
_FURTHEST = 200.0  # log hazard ratio. Beyond it the axis's own arithmetic overflows
_PLOT = 0.37, 0.66  # shares of the width
_COLUMNS = 0.35, 0.86, 0.99  # the right edges of the cases, the hazard ratio and p


@dataclass(frozen=True)
class Line:
    words: str
    cases: str = ""
    ratio: str = ""
    p_value: str = ""
    ends: tuple[float, float, float] | None = None  # the hazard ratio and its limits
    is_heading: bool = False  # with `ends`, it is what the lines below are compared with


def limits(lines: Sequence[Line]) -> tuple[float, float]:
    """For an axis that several plots share."""
    logs = np.log([line.ends for line in lines if line.ends] or [(1.0, 0.5, 2.0)])
    low, high = np.quantile(logs[:, 0], [0.1, 0.9])
    reach = np.median(logs[:, 2] - logs[:, 1]) * _WIDEST
    shown = np.append(logs.clip(low - reach, high + reach).clip(-_FURTHEST, _FURTHEST), 0.0)
    margin = max(0.04 * np.ptp(shown), 1e-4)
    return np.exp(shown.min() - margin), np.exp(shown.max() + margin)


def numbered_forest(
    title: str, last_header: str, lines: Sequence[Line], span: tuple[float, float]
) -> Figure:
    height = _PITCH * len(lines) + 0.8
    figure = Figure(figsize=(WIDTH, height))
    bottom, tall = 0.45 / height, _PITCH * len(lines) / height
    rows = (len(lines) - 0.5, -0.5)
    text = figure.add_axes((0.005, bottom, 0.99, tall), xlim=(0, 1), ylim=rows)
    text.set_axis_off()
    header = Line(title, "Cases", "HR (95% CI)", last_header, is_heading=True)
    for row, line in [(-1.3, header), *enumerate(lines)]:
        weight = "bold" if line.is_heading else "normal"
        words = label(line.words, 30)
        text.text(0.005 if line.is_heading else 0.025, row, words, va="center", weight=weight)
        for edge, number in zip(_COLUMNS, (line.cases, line.ratio, line.p_value), strict=True):
            own = "bold" if line is header else "normal"
            text.text(edge, row, number, ha="right", va="center", size=8.5, weight=own)
        if line.is_heading and line is not header and not line.ratio:
            text.axhspan(row - 0.5, row + 0.5, color="#f2f4f6", lw=0)
    text.axhline(-0.5, color="black", linewidth=0.8, clip_on=False)
    axes = figure.add_axes((_PLOT[0], bottom, _PLOT[1] - _PLOT[0], tall), facecolor="none")
    axes.set(xscale="log", xlim=span, ylim=rows, yticks=[], xlabel="Hazard ratio")
    axes.spines["left"].set_visible(False)
    ratio_axis(axes.xaxis, *span)
    axes.axvline(1, color=MUTED, linewidth=0.8)
    for row, line in enumerate(lines):
        if line.ends:
            ratio, low, high = line.ends
            axes.hlines(row, max(low, span[0]), min(high, span[1]), color=IMPUTED, linewidth=1.3)
            axes.plot(ratio, row, "D" if line.is_heading else "s", color=IMPUTED, ms=4)
            for is_cut, edge, arrow in ((low < span[0], 0, "<"), (high > span[1], 1, ">")):
                if is_cut:
                    axes.plot(span[edge], row, arrow, color=IMPUTED, ms=4, clip_on=False)
    return figure
