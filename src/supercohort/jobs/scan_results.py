"""Rule `scan_results`: join each cell's blocks, for the false discovery rates and the warnings."""

from dataclasses import dataclass

from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.core.failure import Failure
from supercohort.core.scan import Scan
from supercohort.study.scan import join_blocks


@dataclass(frozen=True)
class Scanned:
    scans: dict[Cell, Scan]


def run(cells: list[Cell], blocks: list[list[Scan | Failure]], study: Settings) -> Scanned:
    return Scanned(join_blocks(study, dict(zip(cells, blocks, strict=True))))
