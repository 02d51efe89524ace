"""Rule `scan_results`: join the blocks of each cell."""

from typing import Any

from supercohort.cells.grid import Cell
from supercohort.cells.scan import Scanned, unscannable
from supercohort.config.settings import Settings
from supercohort.jobs.scan.records import Part


def run(parts: list[Part], cells: Any, settings: dict[str, Any]) -> Scanned:
    """`parts` are in the order of `cells`, a list of the fields of each."""
    study = Settings.model_validate(settings)
    cells = [Cell(**cell) for cell in cells]
    size = len(parts) // len(cells)
    blocks = {
        cell: scans
        for at, cell in enumerate(cells)
        if (scans := [part.scan for part in parts[at * size : (at + 1) * size] if part.scan])
    }
    if not blocks:
        raise unscannable(study, cells[0], parts[0].reason)
    return Scanned.of(blocks, study)
