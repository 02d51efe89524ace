"""Write a study's report."""

from dataclasses import replace
from pathlib import Path

from supercohort.core.notes import Note
from supercohort.diagnostics.phrases import listed
from supercohort.report import wording
from supercohort.report.build import render, write_files
from supercohort.report.figures.canvas import style
from supercohort.report.page import Section, Table
from supercohort.report.population import whole_sizes
from supercohort.report.sections.provenance import provenance
from supercohort.report.sections.scan import with_scan
from supercohort.report.study import forests, sections
from supercohort.report.study.inputs import StudyInputs
from supercohort.report.study.main_table import main_tables
from supercohort.report.study.methods import study_methods
from supercohort.report.study.workbook import write_workbook
from supercohort.storage.layout import REPORT, WORKBOOK


def write_study_report(inputs: StudyInputs, folder: Path) -> tuple[Note, ...]:
    """Write report.html, tables.xlsx, figures/ and tables/, and return the warnings by kind."""
    results = inputs.results
    leading = {
        "Results": main_tables(inputs),
        "Warnings": sections.warnings(inputs),
        "Subgroups": forests.subgroups(inputs),
        "Lags": forests.lags(inputs),
    }
    parts = {
        **with_scan(leading, inputs.described),
        "Participants": sections.people(inputs),
        "Diagnostics": sections.checks(inputs),
        "Further results": sections.further_results(inputs),
        "Methods": study_methods(inputs),
        "Log": sections.log(inputs),
        "Reproducibility": provenance(replace(inputs.described, settings=inputs.settings)),
    }
    with style():
        filled = [Section(title, list(blocks)) for title, blocks in parts.items()]
    page = [section for section in filled if section.blocks]
    write_files(page, folder)
    frames = {"estimates": results.estimates(), "tests": results.tests(), "cells": results.cells()}
    tables = [block for section in page for block in section.blocks if isinstance(block, Table)]
    tables += (Table(name, "", frame, {}) for name, frame in frames.items())
    write_workbook(tables, folder / WORKBOOK)
    warnings = tuple(kind.as_note for kind in sections.kinds(inputs, "warning"))
    text = render(
        inputs.described, page, warnings, subject=_subject(inputs), figures=_figures(inputs)
    )
    (folder / REPORT).write_text(text, encoding="utf-8")
    return warnings


def _subject(inputs: StudyInputs) -> str:
    names = list(inputs.ladders)
    files = listed([path.name for path in inputs.settings.cohort.paths])
    subject = f"Outcome{'s' * (len(names) > 1)}: {listed(names)}"
    return f"{subject}, in {files}" if files else subject


def _figures(inputs: StudyInputs) -> dict[str, str]:
    cohort, findings = inputs.described.cleaned.cohort, inputs.results.findings
    counts = {
        **whole_sizes(cohort),
        "Outcomes": len(inputs.ladders),
        "Models": len(inputs.settings.models),
        "Subgroups": len(inputs.results.subgroups),
        "Lags": len(inputs.settings.lags),
    }
    figures = {name: wording.count(count) for name, count in counts.items() if count}
    fitted = sum(not each.reason for each in findings)
    return figures | {"Cells fitted": f"{fitted:,} of {len(findings):,}"}
