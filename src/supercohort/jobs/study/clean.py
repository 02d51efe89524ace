"""Rule `clean`: the cohort of one outcome and model."""

from typing import Any

from supercohort.cells.data import StudyData
from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.errors import InputError
from supercohort.jobs.study.records import Prepared, Read


def run(read: Read, cell: dict[str, Any], settings: dict[str, Any]) -> Prepared:
    data = StudyData(read.columns, Settings.model_validate(settings))
    try:
        return Prepared(*data.cleaned(Cell(**cell)))
    except InputError as error:
        return Prepared(reason=str(error))
