"""Rule `clean`: exclude and count, standardise, and fix the terms of one outcome and model."""

from pathlib import Path
from typing import Any

from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Cleaned
from supercohort.reading.read_ahead import ReadAhead
from supercohort.storage.checksums import check_unchanged

_latest: list[StudyData] = []


def study_data(columns: ReadAhead | None, study: Settings, data: list[Path]) -> StudyData:
    """A job's cells share one, which remembers whom each model excludes.

    A single model has no `columns` from the rule `read`, and reads the files in `data` itself.
    """
    if columns is None:
        return StudyData(None, study.reading(data))
    if not _latest or _latest[0].read is not columns:
        _latest[:] = [StudyData(columns, study)]
    return _latest[0]


def run(
    columns: ReadAhead | None, cell: Cell, data: list[Path], checksums: Any, study: Settings
) -> Cleaned:
    cleaned = study_data(columns, study, data).cleaned(cell)
    check_unchanged(data, checksums)
    return cleaned
