"""The scan of each outcome and model: what its steps are handed, and its table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from supercohort import tables
from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell, in_own_keys, whole_cells
from supercohort.cells.results import stacked
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import read_markers
from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.core.scan import Scan
from supercohort.errors import InputError
from supercohort.pipeline.scan.block import scan_block
from supercohort.pipeline.scan.results import whole_scan
from supercohort.pipeline.scan.sample import Population, ScanCohort

Scans = Mapping[Cell, Scan]


def scan_cohort(data: StudyData, cell: Cell) -> ScanCohort:
    """Raises `InputError` if the cell's outcome and model cannot be cleaned."""
    cleaned = data.cleaned(cell)[0]
    study = ScanCohort.of(cleaned)
    if not data.settings.outcomes:
        return study
    people, lenders = data.eligible(cell), data.lenders(cell)
    units = Population(people.rows, people.design)
    return replace(study, units=units, lenders=lenders and lenders.take(cleaned.kept))


def scan_cohorts(data: StudyData) -> Iterator[tuple[Cell, ScanCohort]]:
    """Not of a cell that cannot be cleaned, whose own findings give the reason."""
    errors, cells = [], whole_cells(data.settings)
    for cell in cells:
        try:
            yield cell, scan_cohort(data, cell)
        except InputError as error:
            errors.append(f"For {cell}: {in_own_keys(str(error), data.settings, cell)}")
    if len(errors) == len(cells):
        raise InputError(f"No outcome and model can be scanned. {errors[0]}")


def run_scans(source: Any, settings: Settings, cohorts: Mapping[Cell, ScanCohort]) -> Scans:
    """One block of markers is in memory at a time."""
    if not cohorts:
        return {}
    fits: dict[Cell, list[Scan]] = {cell: [] for cell in cohorts}
    for block in read_markers(source, marker_settings(settings)):
        for cell, cohort in cohorts.items():
            fits[cell].append(scan_block(cohort, block, fit_settings(settings, cell)))
    return gathered(fits)


def gathered(blocks: Mapping[Cell, list[Scan]]) -> Scans:
    scans = {cell: whole_scan(own) for cell, own in blocks.items()}
    if not any(scan.markers for scan in scans.values()):
        notes = next(iter(scans.values())).notes
        why = " ".join(note.message for note in notes if note.code == "markers_skipped")
        raise InputError(f"No marker of the scan can be fitted. {why}")
    return scans


def scan_table(scans: Scans, settings: Settings) -> pl.DataFrame:
    frames = [(cell, tables.scan_table(scan)) for cell, scan in scans.items()]
    return stacked(frames) if settings.has_cells else frames[0][1]


def with_scan_notes(notes: pl.DataFrame, scans: Scans, settings: Settings) -> pl.DataFrame:
    """The table of notes, and then those of the scans that it does not hold yet."""

    def new(scan: Scan) -> list[Note]:
        return [note for note in scan.notes if note.message not in said]

    said = set(notes["message"])
    frames = [(cell, tables.notes_table(new(scan))) for cell, scan in scans.items()]
    return pl.concat([notes, stacked(frames) if settings.has_cells else frames[0][1]])
