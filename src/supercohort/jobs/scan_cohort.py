"""Rule `scan_cohort`: give a scan the people of one cell."""

from supercohort.cells.cohorts import CellSource
from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.jobs.clean import study_data
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.reading.read_ahead import ReadAhead
from supercohort.study.scan import scan_cohort


def run(people: CellSource, columns: ReadAhead | None, cell: Cell, study: Settings) -> ScanCohort:
    return scan_cohort(people, cell, study_data(columns, study, []) if columns else None)
