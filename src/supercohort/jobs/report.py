"""Rule `report`: write the self-contained page, with its figures, its tables and their workbook."""

from pathlib import Path

from supercohort.cells.cohorts import CellSource
from supercohort.cells.grid import whole_cells
from supercohort.config.settings import Settings
from supercohort.core.failure import Failure
from supercohort.jobs.pool import Parts
from supercohort.jobs.records import InputFiles, Reported
from supercohort.report.build import write_report
from supercohort.report.console import console_text
from supercohort.report.views import StudyView
from supercohort.storage.records import Deferred
from supercohort.storage.results import publishing


def run(
    parts: Parts,
    pooled: InputFiles,
    cohorts: list[Deferred[CellSource | Failure]],
    study: Settings,
    page: Path,
    output: Path,
) -> Reported:
    """`cohorts` are those of each outcome and model. The report opens only a few."""
    sources = dict(zip(whole_cells(study), cohorts, strict=True))
    view = StudyView(parts.findings(study), lambda cell: sources[cell].load(), pooled.checksums)
    with publishing(page.parent, "report", output.stem) as draft:
        write_report(view, draft)
    return Reported(console_text(view))
