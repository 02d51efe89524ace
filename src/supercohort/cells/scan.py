"""The scan of each cell: what its steps are handed, and its table."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from supercohort import tables
from supercohort.cells.cohorts import cell_cohort
from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell, in_own_keys
from supercohort.cells.results import StudyResults, stacked
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import read_markers
from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.core.scan import Scan
from supercohort.errors import InputError
from supercohort.pipeline.scan.block import scan_block
from supercohort.pipeline.scan.results import whole_scan
from supercohort.pipeline.scan.sample import Population, ScanCohort

_LAST = ("design_estimate", "design_std_error")  # after the cell's columns, which are older


@dataclass(frozen=True)
class Scanned:
    """The scans of those cells that have a clean cohort."""

    scans: dict[Cell, Scan]
    has_cells: bool

    @classmethod
    def of(cls, blocks: Mapping[Cell, list[Scan]], settings: Settings) -> "Scanned":
        cells = sorted(blocks, key=lambda cell: cell != cell.whole)  # subgroups and lags go last
        scans = {cell: whole_scan(blocks[cell]) for cell in cells}
        if not any(scan.markers for scan in scans.values()):
            notes = next(iter(scans.values())).notes
            why = " ".join(note.message for note in notes if note.code == "markers_skipped")
            raise InputError(f"No marker of the scan can be fitted. {why}")
        return cls(scans, settings.has_cells)

    def table(self) -> pl.DataFrame:
        frames = [(cell, tables.scan_table(scan)) for cell, scan in self.scans.items()]
        table = stacked(frames) if self.has_cells else frames[0][1]
        return table.select(pl.exclude(_LAST), *_LAST)

    def after(self, notes: Iterable[Note], cell: Cell | None = None) -> tuple[Note, ...]:
        """These notes, and then those of the cell's scan that say something else."""
        notes = tuple(notes)
        said = {note.message for note in notes}
        own = (n for c, scan in self.scans.items() if cell in (c, None) for n in scan.notes)
        return (*notes, *(note for note in own if note.message not in said))

    def noted(self, results: StudyResults) -> StudyResults:
        """With each scan's notes among those of its cell."""
        shared = results.shared_notes
        findings = (
            replace(each, notes=self.after((*shared, *each.notes), each.cell)[len(shared) :])
            for each in results.findings
        )
        return replace(results, findings=tuple(findings))


def scan_cohort(data: StudyData, cell: Cell) -> ScanCohort:
    """Raises `InputError` if the cell cannot be fitted.

    A marker's SD and cut points are the same in every outcome, subgroup and lag.
    """
    study = ScanCohort.of(data.cleaned(cell)[0])
    if data.settings.outcomes:
        people = data.eligible(cell)
        study = replace(study, units=Population(people.rows, people.design))
    if cell == cell.whole:
        return study
    part = cell_cohort(data, cell).check()
    units = study.units or study.own
    return replace(study, cohort=part.cohort, kept=study.kept[part.rows], units=units)


def scan_cohorts(data: StudyData) -> Iterator[tuple[Cell, ScanCohort]]:
    """Not of a cell that cannot be cleaned, whose own findings give the reason."""
    errors, cells = [], data.cells
    for cell in cells:
        try:
            yield cell, scan_cohort(data, cell)
        except InputError as error:
            errors.append(str(error))
    if len(errors) == len(cells):
        raise unscannable(data.settings, cells[0], errors[0])


def unscannable(settings: Settings, cell: Cell, reason: str) -> InputError:
    reason = in_own_keys(reason, settings, cell)
    return InputError(f"No outcome and model can be scanned. For {cell}: {reason}")


def run_scans(source: Any, settings: Settings, cohorts: Mapping[Cell, ScanCohort]) -> Scanned:
    """One block of markers is in memory at a time."""
    fits: dict[Cell, list[Scan]] = {cell: [] for cell in cohorts}
    for block in read_markers(source, marker_settings(settings)):
        for cell, cohort in cohorts.items():
            fits[cell].append(scan_block(cohort, block, fit_settings(settings, cell)))
    return Scanned.of(fits, settings)
