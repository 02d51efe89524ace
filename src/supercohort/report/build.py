"""Write the report."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from supercohort.core.phrases import counted, listed
from supercohort.derived.registry import table
from supercohort.estimators.registry import ESTIMATORS
from supercohort.report import wording
from supercohort.report.design_words import comparison_group, design_words
from supercohort.report.figures.canvas import style
from supercohort.report.page import Picture, Section, Table
from supercohort.report.population import whole_sizes
from supercohort.report.sections import notes
from supercohort.report.sections.diagnostics import diagnostics
from supercohort.report.sections.methods import methods
from supercohort.report.sections.participants import participants
from supercohort.report.sections.provenance import provenance
from supercohort.report.sections.results import further_results, results
from supercohort.report.sections.scan import scan_title, with_scan
from supercohort.report.sections.subgroups import lags, subgroups
from supercohort.report.views import StudyView
from supercohort.report.workbook import write_workbook
from supercohort.storage.layout import REPORT, WORKBOOK
from supercohort.study.provenance import is_synthetic
from supercohort.tables import write_csv


def write_report(view: StudyView, folder: Path) -> None:
    """Write the page, the workbook, figures/ and tables/. An empty section is left out."""
    leading = {
        "Results": results(view),
        "Warnings": notes.warnings(view),
        "Subgroups": subgroups(view),
        "Lags": lags(view),
    }
    parts = {
        **with_scan(leading, view),
        "Participants": participants(view),
        "Diagnostics": diagnostics(view),
        "Further results": further_results(view),
        "Methods": methods(view),
        "Log": notes.log(view),
        "Reproducibility": provenance(view),
    }
    with style():
        labelled = view.detailed.labels.applied
        sections = [Section(title, list(map(labelled, blocks))) for title, blocks in parts.items()]
    sections = [section for section in sections if section.blocks]
    _write_files(sections, folder)
    sheets = [block for section in sections for block in section.blocks if isinstance(block, Table)]
    sheets += (Table(n, "", table(view.findings, n), {}) for n in ("estimates", "tests", "cells"))
    write_workbook(sheets, folder / WORKBOOK)
    (folder / REPORT).write_text(_render(view, sections), encoding="utf-8")


def _write_files(sections: list[Section], folder: Path) -> None:
    figures, tables = folder / "figures", folder / "tables"
    figures.mkdir(parents=True, exist_ok=True)
    tables.mkdir(exist_ok=True)
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Table):
            write_csv(block.frame, tables / f"{block.name}.csv")
        elif isinstance(block, Picture):
            (figures / f"{block.name}.svg").write_bytes(block.svg)
            if block.png:
                (figures / f"{block.name}.png").write_bytes(block.png)


def _render(view: StudyView, sections: list[Section]) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    lead, warnings = ESTIMATORS[view.settings.lead], len(view.notes("warning"))
    method = f"{'Multiple imputation' if lead.imputes else 'Main analysis'}: {lead.title}"
    return environment.get_template("report.html").render(
        design=design_words(view.detailed.cleaned.cohort).study.capitalize(),
        subject=_subject(view),
        method=scan_title(view) or method,
        synthetic=is_synthetic(view.settings),
        status=counted(warnings, "warning") if warnings else "No warnings",
        warnings=warnings,
        figures=_headline_figures(view),
        sections=sections,
    )


def _subject(view: StudyView) -> str:
    cohort = view.settings.cohort
    names = list(view.settings.outcomes) or [wording.outcome(cohort)]
    files = listed([path.name for path in cohort.paths])
    return f"Outcome{'s' * (len(names) > 1)}: {listed(names)}" + f", in {files}" * bool(files)


def _headline_figures(view: StudyView) -> dict[str, str]:
    settings, cells, model = view.settings, view.findings.cells, view.detailed
    cohort, imputed = model.cleaned.cohort, model.found.imputed
    counts: dict[str, int | None] = {**whole_sizes(cohort)}
    if settings.has_cells:
        counts["Outcomes"], counts["Models"] = len(view.findings.by_outcome), len(settings.models)
        counts["Subgroups"], counts["Lags"] = len(view.findings.subgroups), len(settings.lags)
    else:
        counts["Cases"] = int(cohort.event.sum())
        counts[design_words(cohort).group.capitalize()] = int(comparison_group(cohort).sum())
        counts["Supersample"] = int(model.supersample.sum())
        counts["Imputations"] = len(imputed.chains) if imputed else None
    figures = {name: wording.count(count) for name, count in counts.items() if count}
    fitted = f"{sum(not each.reason for each in cells):,} of {len(cells):,}"
    return figures | ({"Cells fitted": fitted} if settings.has_cells else {})
