"""What a run prints when it ends."""

import csv
import math
import textwrap
from collections.abc import Iterator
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
        "\n".join(_whereabouts(output, rows)),
    ]
    return "\n\n".join(paragraphs)


def _whereabouts(output: Path, rows: list[Row]) -> Iterator[str]:
    names = dict.fromkeys(row["analysis"] for row in rows)
    if further := [name for name in names if name not in (rows[0]["analysis"], "case_cohort")]:
        yield f"Also run:  {', '.join(further)} (in the estimates and the report's Further results)"
    if (risk := output / "risk.csv").exists():
        yield f"Risks:     {risk}"
    yield f"Estimates: {output / ESTIMATES}"
    yield f"Report:    {output / REPORT}"


def _table(rows: list[Row]) -> str:
    name = rows[0]["analysis"]
    main = [row for row in rows if row["analysis"] == name]
    design = [row for row in rows if row["analysis"] == "case_cohort"]
    cells = [("term", name, "p", "case_cohort")] + [
        (row["term"], _ratio(row, other), _p_value(row), _ratio(other, row))
        for row, other in zip(main, design, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def _ends(row: Row) -> list[float]:
    return [float(row[name] or "nan") for name in ("hazard_ratio", "ci_low", "ci_high")]


def _ratio(row: Row, beside: Row) -> str:
    ratio, low, high = _ends(row)
    if math.isnan(ratio):
        return "not estimated"
    if not 0.01 < ratio < 1000 or not 0 < high - low < 1e4:
        return f"{ratio:.3g} ({low:.3g} to {high:.3g})"
    # A ratio for each unit of a wide variable lies close to 1, and needs more digits.
    _, other_low, other_high = _ends(beside)
    narrowest = min(width for width in (high - low, other_high - other_low) if width > 0)
    digits = max(2, 1 - math.floor(math.log10(narrowest)))
    return f"{ratio:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def _p_value(row: Row) -> str:
    p_value = float(row["p_value"] or "nan")
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
