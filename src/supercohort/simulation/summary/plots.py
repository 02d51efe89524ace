"""The paper's figure: bias above efficiency, MICE beside SMC-FCS, a line for each term."""

from pathlib import Path

import numpy as np
import polars as pl
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from supercohort.estimators.imputed import IMPUTERS
from supercohort.estimators.registry import ESTIMATORS
from supercohort.simulation.study.experiments import Arm, Experiment
from supercohort.simulation.study.records import HAZARD_RATIO
from supercohort.storage.atomic import replacing

_RISING_EFFICIENCY = (
    "random",
    "influence",
    "all",
    "stabilised",
    "tempered",
    "efficient",
    "augmented",
    "full_cohort",
)
_NAMED_TERMS = 14
_MARKERS = "osD^v<>"


@rc_context({"text.parse_math": False, "font.size": 9})
def plot_experiment(experiment: Experiment, summary: pl.DataFrame, path: Path) -> None:
    rows = summary.filter(
        pl.col("scenario") == experiment.name, pl.col("quantity") == HAZARD_RATIO
    ).drop_nulls("term")
    if experiment.source.real:  # a real coefficient may be near zero
        bias, bias_label = pl.col("bias") / pl.col("full_se"), "Bias, in full-cohort SEs"
    else:
        bias, bias_label = pl.col("relative_bias"), "Relative bias"
    rows = rows.with_columns(shown_bias=bias)
    panels = _panels(experiment.arms)
    widths = [len(arms) + 1 for arms in panels.values()]
    figure = Figure(figsize=(2.5 + max(4, 0.8 * sum(widths)), 7), layout="constrained")
    axes = figure.subplots(
        2, len(panels), sharex="col", sharey="row", squeeze=False, width_ratios=widths
    )
    for (title, arms), (top, bottom) in zip(panels.items(), axes.T, strict=True):
        labels = [arm.label for arm in arms]
        top.set_title(title)
        _draw_lines(top, rows, labels, "shown_bias", level=0)
        _draw_lines(bottom, rows, labels, "efficiency", level=1)
        seconds = dict(rows.select("analysis", "seconds").iter_rows())
        bottom.set_xticks(range(len(arms)), [_tick(name, seconds.get(name)) for name in labels])
    axes[0, 0].set_ylabel(bias_label)
    axes[1, 0].set_ylabel("Efficiency relative to the full cohort")
    axes[1, 0].set_ylim(bottom=0)
    for side in axes[1:, 0] if experiment.source.real else axes[:, 0]:
        side.yaxis.set_major_formatter(PercentFormatter(1))
    if len(rows):
        handles, names = axes[1, 0].get_legend_handles_labels()
        figure.legend(handles, names, loc="outside right center", frameon=False)
    figure.suptitle(experiment.name, fontweight="bold")
    figure.supxlabel("Analysis (CPU seconds for one replicate)", fontsize="medium")
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=110)


def _panels(arms: tuple[Arm, ...]) -> dict[str, list[Arm]]:
    """A panel for each imputer. The analyses without imputation appear in all."""

    def parts(arm: Arm) -> tuple[str | None, str]:
        return ESTIMATORS[arm.task.analysis].imputation or (None, arm.task.analysis)

    def rank(arm: Arm) -> int:
        kind = parts(arm)[1]
        return _RISING_EFFICIENCY.index(kind) if kind in _RISING_EFFICIENCY else -1

    ordered = sorted(arms, key=rank)
    used = {parts(arm)[0] for arm in arms}
    return {
        title: [arm for arm in ordered if parts(arm)[0] in (None, imputer)]
        for imputer, title in sorted(IMPUTERS.items())
        if imputer in used
    } or {"": ordered}


def _draw_lines(axes: Axes, rows: pl.DataFrame, labels: list[str], column: str, level: int) -> None:
    axes.axhline(level, color="0.4", linewidth=0.8, linestyle=":")
    terms = rows.partition_by("term")
    palette = colormaps["tab10"]
    for number, term in enumerate(terms):
        values = dict(term.select("analysis", column).iter_rows())
        heights = np.array([values.get(label) for label in labels], dtype=float)
        if number >= _NAMED_TERMS:
            name = f"{len(terms) - number} more terms" if number == _NAMED_TERMS else None
            axes.plot(heights, ".-", color="0.75", linewidth=0.5, zorder=1, label=name)
            continue
        axes.plot(
            heights,
            marker=_MARKERS[number % len(_MARKERS)],
            color=palette(number % 10),
            linestyle="-" if number < 10 else "--",
            linewidth=1.1,
            markersize=4,
            label=term["term"][0],
        )
    axes.set_xlim(-0.4, len(labels) - 0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.92")


def _tick(label: str, seconds: float | None) -> str:
    time = "failed" if seconds is None else f"{seconds:.2g}" if seconds < 10 else f"{seconds:.0f}"
    return "\n".join([*label.replace("_", " ").split(), f"({time})"])
