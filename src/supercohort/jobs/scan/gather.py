"""Rule `scan_results`: join the blocks of each outcome and model."""

from typing import Any

from supercohort.cells.grid import whole_cells
from supercohort.cells.scan import Scanned, unscannable
from supercohort.config.settings import Settings
from supercohort.jobs.scan.records import Part


def run(parts: list[Part], settings: dict[str, Any]) -> Scanned:
    """`parts` are cell by cell."""
    study = Settings.model_validate(settings)
    cells = whole_cells(study)
    size = len(parts) // len(cells)
    blocks = {
        cell: scans
        for at, cell in enumerate(cells)
        if (scans := [part.scan for part in parts[at * size : (at + 1) * size] if part.scan])
    }
    if not blocks:
        raise unscannable(study, cells[0], parts[0].reason)
    return Scanned.of(blocks, study)
