"""Rule `impute`: weight a cell's sample, and run some of its chains."""

from pathlib import Path
from typing import Any

from supercohort.cells.grid import Cell
from supercohort.cells.run import Attempt, Drawn
from supercohort.config.plan import imputed_analyses
from supercohort.errors import InputError
from supercohort.jobs.study.records import Attempts, Prepared, StoredData


def run(
    read: Path,
    cleaned: Prepared,
    drawn: Drawn,
    analysis: str,
    first: int,
    last: int,
    cell: dict[str, Any],
    settings: dict[str, Any],
) -> Attempts:
    data, numbers = StoredData(read, cleaned, settings), list(range(first, last + 1))
    try:
        steps = data.run(Cell(**cell), {imputed_analyses(data.settings)[analysis]: drawn})
    except InputError as error:
        return Attempts(analysis, dict.fromkeys(numbers, Attempt(None, str(error))))
    return Attempts(analysis, dict(zip(numbers, steps.attempts(analysis, numbers), strict=True)))
