"""Rule `auxiliary`: add the auxiliaries apart, so that a new one repeats no cleaning or draw."""

from pathlib import Path
from typing import Any

from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.jobs.clean import study_data
from supercohort.reading.read_ahead import ReadAhead
from supercohort.storage.checksums import check_unchanged


def run(
    columns: ReadAhead | None,
    cleaned: Cleaned,
    cell: Cell,
    data: list[Path],
    checksums: Any,
    study: Settings,
) -> Auxiliary:
    auxiliary = study_data(columns, study, data).auxiliary(cell, cleaned)
    check_unchanged(data, checksums)
    return auxiliary
