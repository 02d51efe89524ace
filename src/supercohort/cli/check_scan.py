"""What `supercohort check` says of a scan. It tries the first markers, as all would take a run."""

from contextlib import closing
from dataclasses import replace

from supercohort.cells.grid import Cell
from supercohort.cells.scan_settings import fit_settings, marker_settings
from supercohort.cleaning.markers import marker_names, read_markers
from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.core.phrases import counted, listed
from supercohort.errors import InputError
from supercohort.pipeline.scan.results import whole_scan
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.study.scan import fit_markers

_TRIED = 100


def try_scan(
    settings: Settings, cell: Cell, cohort: ScanCohort, cells: int = 1
) -> tuple[str, tuple[Note, ...]]:
    """A description, and the trial's notes. `cells` is how many the study has."""
    assert settings.scan
    own = marker_settings(settings)
    names = list(marker_names(None, own))
    with closing(read_markers(None, own, first=_TRIED)) as blocks:
        scan = whole_scan([fit_markers(cohort, next(blocks), fit_settings(settings, cell))])
    if not scan.markers and len(names) <= _TRIED:
        raise InputError(f"No marker of the scan can be fitted. {scan.notes[-1].message}")
    each = f", for each of {cells} cells" * (cells > 1)
    text = (
        f"{counted(len(names), 'marker')} ({listed(names, 3)}), each as {settings.scan.term}, by "
        f"{settings.scan_analysis}{each}. "
        f"{len(scan.markers)} of the first {min(len(names), _TRIED)} could be fitted."
    )
    return text, tuple(replace(n, wording="In the scan's trial: " + n.wording) for n in scan.notes)
