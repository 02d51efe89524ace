"""What a run prints when it ends."""

import csv
import math
import textwrap
from pathlib import Path

from supercohort.core.notes import Note
from supercohort.stages.layout import ESTIMATES, REPORT

Row = dict[str, str]


def summary(output: Path, warnings: tuple[Note, ...], synthetic: bool) -> str:
    """The main hazard ratios beside the case-cohort ones, the warnings, and where the rest is."""
    with (output / ESTIMATES).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    title = "Hazard ratios (95% CI)" + (", on SYNTHETIC data" if synthetic else "")
    paragraphs = [
        f"\n{title}",
        _table(rows),
        *(textwrap.fill(f"Warning: {note.message}", 100) for note in warnings),
        f"Estimates: {output / ESTIMATES}\nReport:    {output / REPORT}",
    ]
    return "\n\n".join(paragraphs)


def _table(rows: list[Row]) -> str:
    name = rows[0]["analysis"]
    main = [row for row in rows if row["analysis"] == name]
    design = [row for row in rows if row["analysis"] == "case_cohort"]
    cells = [("term", name, "p", "case_cohort")] + [
        (row["term"], _ratio(row), _p_value(row), _ratio(other))
        for row, other in zip(main, design, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def _ratio(row: Row) -> str:
    ratio, low, high = (float(row[name] or "nan") for name in ("hazard_ratio", "ci_low", "ci_high"))
    if math.isnan(ratio):
        return "not estimated"
    if not 0.01 < ratio < 1000 or not 0 < high - low < 1e4:
        return f"{ratio:.3g} ({low:.3g} to {high:.3g})"
    # A ratio for each unit of a wide variable lies close to 1, and needs more digits.
    digits = max(2, 1 - math.floor(math.log10(high - low)))
    return f"{ratio:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def _p_value(row: Row) -> str:
    p_value = float(row["p_value"] or "nan")
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
