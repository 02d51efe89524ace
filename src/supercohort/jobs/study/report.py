"""Rule `report`: the study's page, with its figures, its tables and their workbook."""

from pathlib import Path
from typing import Any

from supercohort.cells.findings import Findings
from supercohort.cells.grid import Cell, whole_cells
from supercohort.cells.results import StudyResults
from supercohort.cells.scan import Scanned
from supercohort.config.settings import Settings
from supercohort.jobs.records import Reported
from supercohort.jobs.study.records import Gathered, Prepared
from supercohort.report.sections.scan import console_lines
from supercohort.report.study.build import write_study_report
from supercohort.report.study.inputs import StudyInputs
from supercohort.report.study.main_table import console_table
from supercohort.storage.records import load
from supercohort.storage.results import publishing


def run(
    pooled: Gathered,
    cells: list[Findings],
    cleaned: list[Path],
    scanned: Scanned | None,
    settings: dict[str, Any],
    synthetic: bool,
    page: Path,
    output: Path,
) -> Reported:
    """`cleaned` are of each outcome and model."""
    study = Settings.model_validate(settings)
    paths: dict[Cell, Path] = dict(zip(whole_cells(study), cleaned, strict=True))
    results = StudyResults(tuple(cells), pooled.subgroups, pooled.notes, bool(study.risk))
    inputs = StudyInputs(
        settings=study,
        results=scanned.noted(results) if scanned else results,
        cleaned=lambda cell: load(paths[cell], Prepared).unpacked(),
        versions=pooled.versions,
        checksums=pooled.checksums,
        synthetic=synthetic,
        scanned=scanned,
    )
    with publishing(page.parent, "report", output.stem) as draft:
        warnings = write_study_report(inputs, draft)
    table = console_table(inputs) if study.design.expensive else ()
    return Reported(warnings, table, console_lines(scanned))
