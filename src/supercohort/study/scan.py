"""The scan of each cell: who is in it, and its blocks of markers put together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from supercohort.cells.cohorts import CellSource
from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell, own_keys
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import read_markers
from supercohort.config.scan import FitSettings
from supercohort.config.settings import Settings
from supercohort.core.failure import Failure, unless_failed
from supercohort.core.notes import renamed
from supercohort.core.scan import MarkerBlock, Scan
from supercohort.errors import InputError
from supercohort.estimators.registry import ESTIMATORS
from supercohort.pipeline.scan.block import scan_block
from supercohort.pipeline.scan.results import whole_scan
from supercohort.pipeline.scan.sample import Population, ScanCohort


def scan_cohort(source: CellSource, cell: Cell, data: StudyData | None) -> ScanCohort:
    """Return the people of a cell's scan, or raise `InputError` if the cell cannot be fitted.

    A marker's SD and cut points are the same in every outcome, subgroup and lag. `data` is needed
    for that only in a study with `outcomes`.
    """
    whole = ScanCohort.of(source.cleaned)
    if data and data.settings.outcomes:
        eligible = data.eligible(cell)
        whole = replace(whole, units=Population(eligible.rows, eligible.design))
    if cell == cell.whole:
        return whole
    part, units = source.checked_cohort(), whole.units or whole.own
    return replace(whole, cohort=part.cohort, kept=whole.kept[part.rows], units=units)


def fit_markers(people: ScanCohort, markers: MarkerBlock, settings: FitSettings) -> Scan:
    return scan_block(people, markers, settings, ESTIMATORS[settings.analysis])


def join_blocks(
    study: Settings, blocks: Mapping[Cell, Sequence[Scan | Failure]]
) -> dict[Cell, Scan]:
    """Return each cell's whole scan. A cell that cannot be fitted has none, and says so itself."""
    cells = sorted(blocks, key=lambda cell: cell != cell.whole)  # subgroups and lags go last
    scans = {
        cell: whole_scan([*map(unless_failed, blocks[cell])])
        for cell in cells
        if not isinstance(blocks[cell][0], Failure)
    }
    if isinstance(first := blocks[cells[0]][0], Failure) and not scans:
        reason = renamed(first.reason, own_keys(study, cells[0]))
        raise InputError(f"No outcome and model can be scanned. For {cells[0]}: {reason}")
    if not any(scan.markers for scan in scans.values()):
        notes = next(iter(scans.values())).notes
        why = " ".join(note.message for note in notes if note.code == "markers_skipped")
        raise InputError(f"No marker of the scan can be fitted. {why}")
    return scans


def run_scans(source: Any, data: StudyData) -> dict[Cell, Scan]:
    """Scan every cell, with one block of markers in memory at a time."""
    study, cohorts = data.settings, {}
    blocks: dict[Cell, list[Scan | Failure]] = {cell: [] for cell in data.cells}
    for cell in data.cells:
        try:
            cohorts[cell] = scan_cohort(unless_failed(data.source(cell)), cell, data)
        except InputError as error:
            blocks[cell].append(Failure(str(error)))
    for markers in read_markers(source, marker_settings(study)) if cohorts else ():
        for cell, people in cohorts.items():
            blocks[cell].append(fit_markers(people, markers, fit_settings(study, cell)))
    return join_blocks(study, blocks)
