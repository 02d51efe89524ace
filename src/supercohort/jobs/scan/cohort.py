"""Rule `scan_cohort`: the people of one outcome and model, and the other outcomes' cases."""

from typing import Any

from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell
from supercohort.cells.scan import scan_cohort
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Cleaned
from supercohort.errors import InputError
from supercohort.jobs.scan.records import Scannable
from supercohort.jobs.study.records import Read
from supercohort.pipeline.scan.sample import ScanCohort


def run(
    cleaned: Cleaned | None, read: Read | None, cell: dict[str, Any], settings: Any
) -> Scannable:
    """A single study has `cleaned`, and one of several cells `read` and `settings`."""
    if cleaned:
        return Scannable(ScanCohort.of(cleaned))
    assert read
    data = StudyData(read.columns, Settings.model_validate(settings))
    try:
        return Scannable(scan_cohort(data, Cell(**cell)))
    except InputError as error:
        return Scannable(reason=str(error))
