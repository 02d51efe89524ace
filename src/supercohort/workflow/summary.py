"""What a run prints when it ends."""

import csv
import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from supercohort.core.notes import Note
from supercohort.jobs.records import Reported
from supercohort.storage.layout import ESTIMATES, REPORT, SCAN, WORKBOOK

Row = dict[str, str]


def summary(
    output: Path,
    shown: Sequence[str],
    warnings: tuple[Note, ...],
    synthetic: bool,
    scan: Sequence[Sequence[str]] = (),
    caveats: Sequence[str] = (),
) -> str:
    """The hazard ratios of the `shown` analyses, the warnings, and where the rest is."""
    with (output / ESTIMATES).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    title = "Hazard ratios (95% CI)" + (", on SYNTHETIC data" if synthetic else "")
    paragraphs = [
        f"\n{title}",
        _table(rows, shown),
        *(textwrap.fill(caveat, 100) for caveat in caveats),
        *_scan(output, scan),
        *(textwrap.fill(f"Warning: {note.message}", 100) for note in warnings),
        "\n".join(_whereabouts(output, rows, shown)),
    ]
    return "\n\n".join(paragraphs)


def study_summary(output: Path, lead: str, reported: Reported, synthetic: bool) -> str:
    """Of several cells: the exposures' hazard ratios for each outcome and model."""
    title = f"Hazard ratios (95% CI) of {lead}" + (", on SYNTHETIC data" if synthetic else "")
    files = {"Estimates:": ESTIMATES, "Tables:": WORKBOOK, "Report:": REPORT}
    paragraphs = [
        *([f"\n{title}", _aligned(reported.table)] if reported.table else []),
        *_scan(output, reported.scan),
        *(textwrap.fill(f"Warning: {note.message}", 100) for note in reported.warnings),
        "\n".join(f"{label:11}{output / name}" for label, name in files.items()),
    ]
    return "\n\n".join(paragraphs)


def _scan(output: Path, lines: Sequence[Sequence[str]]) -> list[str]:
    return [f"The scan, in {output / SCAN}", _aligned(lines)] if lines else []


def _whereabouts(output: Path, rows: list[Row], shown: Sequence[str]) -> Iterator[str]:
    names = dict.fromkeys(row["analysis"] for row in rows)
    if further := [name for name in names if name not in shown]:
        yield f"Also run:  {', '.join(further)} (in the estimates and the report's Further results)"
    if (risk := output / "risk.csv").exists():
        yield f"Risks:     {risk}"
    yield f"Estimates: {output / ESTIMATES}"
    yield f"Report:    {output / REPORT}"


def _table(rows: list[Row], shown: Sequence[str]) -> str:
    """The p value is the lead's."""
    cells = [("term", shown[0], "p", *shown[1:])]
    by_analysis = ([row for row in rows if row["analysis"] == name] for name in shown)
    for line in zip(*by_analysis, strict=True):
        lead, *others = (_ratio(row, line) for row in line)
        cells.append((line[0]["term"], lead, _p_value(line[0]), *others))
    return _aligned(cells)


def _aligned(cells: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def _ends(row: Row) -> list[float]:
    return [float(row[name] or "nan") for name in ("hazard_ratio", "ci_low", "ci_high")]


def _ratio(row: Row, beside: Sequence[Row]) -> str:
    ratio, low, high = _ends(row)
    if math.isnan(ratio):
        return "not estimated"
    if not 0.01 < ratio < 1000 or not 0 < high - low < 1e4:
        return f"{ratio:.3g} ({low:.3g} to {high:.3g})"
    # A ratio for each unit of a wide variable lies close to 1, and needs more digits.
    narrowest = min(upper - lower for _, lower, upper in map(_ends, beside) if upper > lower)
    digits = max(2, 1 - math.floor(math.log10(narrowest)))
    return f"{ratio:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def _p_value(row: Row) -> str:
    p_value = float(row["p_value"] or "nan")
    if math.isnan(p_value):
        return ""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
