"""The records of a study's jobs, and a cell's data as they hold it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from supercohort.cells.cohorts import cell_cohort
from supercohort.cells.grid import Cell
from supercohort.cells.run import Attempt, CellRun, Drawn, Runs, Stored
from supercohort.cells.subgroups import Subgroup
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.read_ahead import ReadAhead
from supercohort.storage.records import load_field


@dataclass(frozen=True)
class Read:
    """Flags are by row read."""

    columns: ReadAhead
    subgroups: dict[str, Flags]  # by label


@dataclass(frozen=True)
class Prepared:
    """The clean cohort of an outcome and a model, or why there is none."""

    cleaned: Cleaned | None = None
    auxiliary: Auxiliary | None = None
    reason: str = ""

    def unpacked(self) -> tuple[Cleaned, Auxiliary]:
        if not (self.cleaned and self.auxiliary):
            raise InputError(self.reason)
        return self.cleaned, self.auxiliary


@dataclass(frozen=True)
class Attempts:
    analysis: str
    chains: dict[int, Attempt]  # by number


@dataclass(frozen=True)
class Gathered:
    subgroups: tuple[Subgroup, ...]
    notes: tuple[Note, ...]  # of no one cell
    versions: dict[str, str]
    checksums: dict[str, str]


class StoredData:
    """In the place of `StudyData`, for the cells of one outcome and model."""

    def __init__(self, read: Path, prepared: Prepared, settings: dict[str, Any]) -> None:
        self.settings, self._prepared = Settings.model_validate(settings), prepared
        self._subgroups: dict[str, Flags] = load_field(read, Read, "subgroups")

    def cleaned(self, cell: Cell) -> tuple[Cleaned, Auxiliary]:
        return self._prepared.unpacked()

    def members(self, cell: Cell) -> Flags:
        cleaned, _ = self.cleaned(cell)
        kept = np.zeros(cleaned.rows_read, dtype=bool)
        kept[cleaned.kept] = True
        return kept & self._subgroups.get(cell.subgroup, True)

    def run(self, cell: Cell, draws: dict[str, Drawn]) -> CellRun:
        """Raises `InputError` if the cell cannot be fitted."""
        return Runs(self.settings).of(cell, cell_cohort(self, cell).check(), Stored(draws))
