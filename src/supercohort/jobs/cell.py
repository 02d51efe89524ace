"""Rule `cell`: combine one cell's chains by Rubin's rules, and run its tests and its checks."""

from supercohort.cells.cohorts import CellSource
from supercohort.cells.findings import CellFindings
from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.core.failure import Failure
from supercohort.estimators.run import Stored
from supercohort.study.cell_analysis import CellAnalysis


def run(people: CellSource | Failure, stored: Stored, cell: Cell, study: Settings) -> CellFindings:
    return CellAnalysis(study, cell, people, stored).findings()
