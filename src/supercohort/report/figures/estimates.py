"""Plots of the results: the forest plot, curves and absolute risk."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from supercohort.estimators.registry import ESTIMATORS
from supercohort.report.figures.canvas import (
    DESIGN,
    EFFICIENT,
    IMPUTED,
    MUTED,
    WIDTH,
    add_legend,
    label,
    panels,
    ratio_axis,
)
from supercohort.report.labels import Labels
from supercohort.report.wording import moment, short_title

_WIDEST = 1e3  # an interval beyond this ratio runs off the plot, and does not squash the others


def _look(analysis: str) -> tuple[str, str]:
    """Return a colour and a marker, which are the same whichever analysis leads."""
    estimator = ESTIMATORS[analysis]
    if estimator.imputes:
        return IMPUTED, "o"
    if estimator.shrinkage == 1:
        return EFFICIENT, "D"
    return (DESIGN, "s") if estimator.is_classical else ("black", "^")


def _ratio_limits(frame: pl.DataFrame) -> tuple[float, float]:
    ends = frame.select(pl.col("^.*ci_(low|high)$")).to_numpy()
    ends = np.clip(np.append(ends[~np.isnan(ends)], 1.0), 1 / _WIDEST, _WIDEST)
    margin = max((ends.max() / ends.min()) ** 0.04, 1.0001)
    return ends.min() / margin, ends.max() * margin


def _rows(labels: list[str], row_height: float) -> Figure:
    """One panel, with a named row for each label, from the top down."""
    labels = [label(text, 44) for text in labels]
    height = row_height * len(labels) + 0.9
    left = (0.25 + 0.078 * max(8, *map(len, labels))) / WIDTH
    figure = Figure(figsize=(WIDTH, height))
    axes = figure.add_axes((left, 0.5 / height, 0.97 - left, 1 - 0.85 / height))
    axes.set(ylim=(len(labels) - 0.5, -0.5), yticks=[])
    axes.spines["left"].set_visible(False)
    across = axes.get_yaxis_transform()
    for row, text in enumerate(labels):
        axes.text(-0.015, row, text, transform=across, ha="right", va="center")
    bands = np.arange(0, len(labels), 2)
    axes.barh(bands, 1, height=1, color="#f2f4f6", transform=across, zorder=0)
    return figure


def forest_plot(ratios: pl.DataFrame, analyses: Mapping[str, str], labels: Labels) -> Figure:
    """`analyses` are by the prefix of their columns."""
    pitch = 0.1 if len(ratios) <= 20 else 0.08
    figure = _rows([labels.term(name) for name in ratios["term"]], pitch * (len(analyses) + 1))
    axes = figure.axes[0]
    low, high = _ratio_limits(ratios)
    axes.set(xscale="log", xlim=(low, high), xlabel="Hazard ratio, with 95% interval")
    ratio_axis(axes.xaxis, low, high)
    axes.axvline(1, color=MUTED, linewidth=0.8)
    handles = []
    for place, (prefix, name) in enumerate(analyses.items(), 1):
        colour, marker = _look(name)
        rows = np.arange(len(ratios)) + place / (len(analyses) + 1) - 0.5
        left, right = (ratios[prefix + end].clip(low, high) for end in ("ci_low", "ci_high"))
        axes.hlines(rows, left, right, color=colour, linewidth=1.4)
        handles += axes.plot(ratios[prefix + "hazard_ratio"], rows, marker, color=colour, ms=4)
    add_legend(figure, handles, [short_title(name) for name in analyses.values()])
    return figure


def curve_plot(curves: pl.DataFrame, analyses: Mapping[str, str], labels: Labels) -> Figure:
    parts = curves.partition_by("variable")
    figure, all_axes = panels([labels.variable(part["variable"][0]) for part in parts])
    for axes, part in zip(all_axes, parts, strict=True):
        low, high = _ratio_limits(part)
        axes.set(
            yscale="log",
            ylim=(low, high),
            xlabel=label(labels.variable(part["unit"][0])),
            ylabel="Hazard ratio",
        )
        ratio_axis(axes.yaxis, low, high)
        axes.axhline(1, color=MUTED, linewidth=0.8)
        x, handles = part["value"], []
        for prefix, name in analyses.items():
            colour, _ = _look(name)
            curve, lower, upper = (part[prefix + e] for e in ("hazard_ratio", "ci_low", "ci_high"))
            if prefix:
                axes.plot(x, lower, ":", x, upper, ":", color=colour, linewidth=0.9)
                dashes = "--" if ESTIMATORS[name].is_classical else "-."
                handles += axes.plot(x, curve, dashes, color=colour, linewidth=1.1)
            else:
                axes.fill_between(x, lower, upper, color=colour, alpha=0.18, lw=0)
                handles += axes.plot(x, curve, color=colour)
    add_legend(figure, handles, [short_title(name) for name in analyses.values()])
    return figure


def risk_plot(risks: pl.DataFrame, analysis: str, unit: str | None) -> Figure:
    names = [
        f"{label(profile)}, by {moment(time, unit)}"
        for profile, time in risks["profile", "time"].rows()
    ]
    figure = _rows(names, 0.26)
    axes, rows = figure.axes[0], np.arange(len(risks))
    colour, marker = _look(analysis)
    axes.hlines(rows, 100 * risks["ci_low"], 100 * risks["ci_high"], color=colour, linewidth=1.4)
    axes.plot(100 * risks["risk"], rows, marker, color=colour, ms=4)
    axes.set_xlim(0, 105 * risks["ci_high"].fill_null(0.0001).to_numpy().max())
    axes.set_xlabel("Risk (%), with 95% interval")
    return figure
