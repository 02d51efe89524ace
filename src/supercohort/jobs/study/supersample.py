"""Rule `supersample`: fit a cell's low-cost terms, and draw the people to impute."""

from pathlib import Path
from typing import Any

from supercohort.cells.grid import Cell
from supercohort.cells.run import UNFITTABLE, Drawn
from supercohort.jobs.study.records import Prepared, StoredData


def run(
    read: Path, cleaned: Prepared, method: str, cell: dict[str, Any], settings: dict[str, Any]
) -> Drawn:
    data = StoredData(read, cleaned, settings)
    try:
        steps = data.run(Cell(**cell), {})
        own = steps.settings
        return Drawn(steps.submodel(own, method), steps.supersample(own, method))
    except UNFITTABLE:
        return Drawn()
