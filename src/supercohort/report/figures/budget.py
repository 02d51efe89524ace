"""What each number of assays buys."""

from io import BytesIO
from itertools import groupby
from operator import attrgetter

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from supercohort.core.selection import Budget
from supercohort.report.figures.canvas import DESIGN, IMPUTED, MUTED, WIDTH, label, style

_MEASURES = {
    "std_error": "SE of the log hazard ratio per SD",
    "detectable_hr": "Smallest hazard ratio per SD\nfound with 80% power",
}
_DESIGNS = {
    "": ("This draw", IMPUTED, "o-"),
    "random_": ("A random subcohort", DESIGN, "s--"),
    "full_": ("Everyone assayed", MUTED, ":"),
}


def budget_plot(budget: Budget, assays: int | None) -> bytes:
    """A PNG, with a row of panels for each outcome."""
    outcomes = {name: list(own) for name, own in groupby(budget.lines, attrgetter("outcome"))}
    with style():
        figure = Figure(figsize=(WIDTH, 0.4 + 2.9 * len(outcomes)), layout="constrained")
        grid = figure.subplots(len(outcomes), 2, squeeze=False)
        for row, (outcome, lines) in zip(grid, outcomes.items(), strict=True):
            for axes, (measure, words) in zip(row, _MEASURES.items(), strict=True):
                for prefix, (name, colour, marks) in _DESIGNS.items():
                    values = [getattr(line, prefix + measure) for line in lines]
                    counts = [line.assays for line in lines]
                    axes.plot(counts, values, marks, color=colour, markersize=4, label=name)
                if assays is not None:
                    axes.axvline(assays, color="black", linewidth=0.7, label=f"{assays:,} assays")
                axes.set(xlabel="Non-cases to assay", ylabel=words, title=label(outcome))
                axes.set_xlim(left=0)
                low, high = 0 if measure == "std_error" else 1, axes.get_ylim()[1]
                axes.set_ylim(low, high + 0.05 * (high - low))
                axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
                axes.grid(axis="y", color="#e5e5e5")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=4)
        figure.savefig(image := BytesIO(), format="png", dpi=150)
    return image.getvalue()
