"""Write the report."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from supercohort.config.plan import imputed_parts
from supercohort.config.study import CohortSettings
from supercohort.core.notes import Note, merge_notes
from supercohort.diagnostics.phrases import counted, listed
from supercohort.report import wording
from supercohort.report.design_words import comparison_group, design_words
from supercohort.report.figures.canvas import style
from supercohort.report.inputs import ReportInputs
from supercohort.report.page import Picture, Section, Table
from supercohort.report.population import whole_sizes
from supercohort.report.sections.diagnostics import diagnostics, model_choices
from supercohort.report.sections.methods import methods
from supercohort.report.sections.participants import participants
from supercohort.report.sections.provenance import log, provenance
from supercohort.report.sections.results import further_results, results
from supercohort.report.sections.scan import scan_title, with_scan
from supercohort.report.sections.warnings import abridged, warning_blocks
from supercohort.tables import write_csv


def write_report(inputs: ReportInputs, folder: Path) -> tuple[Note, ...]:
    """Write report.html, figures/ and tables/ into the folder, and return the warnings."""
    diagnosis = inputs.diagnosis
    notes = merge_notes(dict.fromkeys((*diagnosis.notes, *inputs.notes)))  # the checks' first
    warnings = tuple(note for note in notes if note.level == "warning")
    elsewhere = {*diagnosis.hazards.notes, *model_choices(inputs.imputed)}
    parts = {
        **with_scan({"Results": results(inputs)}, inputs),
        "Warnings": warning_blocks(warnings, diagnosis.hazards.notes),
        "Participants": participants(inputs),
        "Diagnostics": diagnostics(inputs),
        "Further results": further_results(inputs),
        "Methods": methods(inputs),
        "Log": log([note for note in notes if note.level == "info" and note not in elsewhere]),
        "Reproducibility": provenance(inputs),
    }
    with style():
        filled = {
            title: list(map(inputs.labels.applied, blocks)) for title, blocks in parts.items()
        }
    sections = [Section(title, blocks) for title, blocks in filled.items() if blocks]
    write_files(sections, folder)
    (folder / "report.html").write_text(
        render(inputs, sections, abridged(warnings)), encoding="utf-8"
    )
    return abridged(warnings)


def write_files(sections: list[Section], folder: Path) -> None:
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


def render(
    inputs: ReportInputs, sections: list[Section], warnings: tuple[Note, ...], **header: object
) -> str:
    """`header` takes the place of some of what the top of the page says."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    cohort = inputs.cleaned.cohort
    words = design_words(cohort)
    sizes = {
        **whole_sizes(cohort),
        "Cases": cohort.event.sum(),
        words.group.capitalize(): comparison_group(cohort).sum(),
    }
    if inputs.imputed:
        sizes |= {
            "Supersample": inputs.supersample.sum(),
            "Imputations": len(inputs.imputed.chains),
        }
    context = {
        "design": words.study.capitalize(),
        "subject": _subject(inputs.settings.cohort),
        "method": scan_title(inputs) or _method(inputs.main.name),
        "synthetic": inputs.synthetic,
        "status": counted(len(warnings), "warning") if warnings else "No warnings",
        "warnings": warnings,
        "figures": {name: wording.count(size) for name, size in sizes.items()},
        "sections": sections,
    }
    return environment.get_template("report.html").render(context | header)


def _method(lead: str) -> str:
    title = wording.analysis_title(lead)
    return f"Multiple imputation: {title}" if imputed_parts(lead) else f"Main analysis: {title}"


def _subject(cohort: CohortSettings) -> str:
    outcome = f"Outcome: {wording.outcome(cohort)}"
    files = listed([path.name for path in cohort.paths])
    return f"{outcome}, in {files}" if files else outcome
