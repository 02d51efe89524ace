"""Rule `auxiliary`: add the auxiliaries apart, so that a new one repeats no cleaning or draw."""

from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.jobs.clean import study_data
from supercohort.reading.read_ahead import ReadAhead


def run(columns: ReadAhead, cleaned: Cleaned, cell: Cell, study: Settings) -> Auxiliary:
    return study_data(columns, study).auxiliary(cell, cleaned)
