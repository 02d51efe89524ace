"""Rule `clean`: exclude and count, standardise, and fix the terms of one outcome and model."""

from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Cleaned
from supercohort.reading.read_ahead import ReadAhead

_latest: list[StudyData] = []


def study_data(columns: ReadAhead, study: Settings) -> StudyData:
    """A job's cells share one, which remembers whom each model excludes."""
    if not _latest or _latest[0].read is not columns:
        _latest[:] = [StudyData(columns, study)]
    return _latest[0]


def run(columns: ReadAhead, cell: Cell, study: Settings) -> Cleaned:
    return study_data(columns, study).cleaned(cell)
