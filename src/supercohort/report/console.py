"""What a run prints when it ends: the hazard ratios, a scan's first markers, and the warnings."""

import textwrap
from collections.abc import Iterator, Sequence

from supercohort.cells.findings import CellFindings
from supercohort.cells.hypotheses import TREND
from supercohort.estimators.plan import side_by_side
from supercohort.report import cell_numbers as numbers
from supercohort.report.sections.scan import console_lines
from supercohort.report.views import StudyView
from supercohort.study.provenance import is_synthetic

_MOST_EXPOSURES = 6


def console_text(view: StudyView) -> str:
    settings, paragraphs = view.settings, []
    # Several models leave room for the lead alone.
    shown = side_by_side(settings)[: 1 if settings.has_cells else None]
    if settings.design.expensive or not settings.has_cells:
        title = "\nHazard ratios (95% CI)" + ", on SYNTHETIC data" * is_synthetic(settings)
        header = ("outcome", "model", "term", "cases", shown[0], "p", *shown[1:], "p for trend")
        rows = [row for each in view.findings.models for row in _rows(view, each, shown)]
        paragraphs += [title, _aligned([header, *rows])] if rows else []
    caveats = (n for n in view.detailed.found.notes if n.code == "caliper_coefficient")
    paragraphs += (textwrap.fill(note.message, 100) for note in caveats)
    if view.findings.scans:
        paragraphs += ["The scan", _aligned(console_lines(view.findings))]
    warnings = (kind.as_note.message for kind in view.notes("warning"))
    paragraphs += (textwrap.fill(f"Warning: {message}", 100) for message in warnings)
    if further := [name for name in settings.analyses if name not in shown]:
        paragraphs.append(f"Also run:  {', '.join(further)} (in the estimates and the report)")
    return "\n\n".join(paragraphs)


def _rows(view: StudyView, found: CellFindings, shown: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """One model shows every term. Several show each exposure's last coefficient, and no curve."""
    lead, *others = (next(a for a in found.analyses if a.name == name) for name in shown)
    last = {names[-1]: label for label, names in found.exposures.items()}
    names, outcome, model, cases = list(lead.terms), "", "", ""
    if view.settings.has_cells:
        outcome, model, cases = found.cell.outcome, found.cell.model, numbers.cases(found)
        curves = {exposure.label for exposure in view.exposures if exposure.is_curve}
        names = [name for name, label in last.items() if label not in curves][:_MOST_EXPOSURES]
        if not names:
            why = "a curve" if found.exposures else "no exposure"
            yield outcome, model, "", cases, numbers.NOT_FITTED if found.reason else why, "", ""
    for name in names:
        ratio, *beside = numbers.ratios_alike([lead, *others], name)
        p_trend = numbers.p_of_test(found, TREND + last.get(name, ""), otherwise="")
        yield (
            outcome,
            model,
            name,
            cases,
            ratio,
            numbers.p_of_coefficient(lead, name),
            *beside,
            p_trend,
        )


def _aligned(lines: Sequence[Sequence[str]]) -> str:
    """A column that has nothing under its header is left out."""
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    rows = zip(*columns, strict=True)
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
