"""Reading a study's data, and settling what only the data can tell of its design."""

from typing import Any

from supercohort.cells.data import StudyData
from supercohort.cells.grid import cell_settings, drawn_for, whole_cells
from supercohort.cells.reading import read_study
from supercohort.config.settings import Settings
from supercohort.designs.registry import holds_only_sample
from supercohort.estimators.plan import check_plan, for_sample_alone, may_be_sample


def open_study(source: Any, settings: Settings) -> StudyData:
    """Check the config, and open `source`: a path, a data frame, or None for the config's file."""
    check_plan(settings)
    read = read_study(source, settings) if settings.has_cells else source
    return StudyData(read, for_sample_alone(settings) if is_sample(read, settings) else settings)


def is_sample(source: Any, settings: Settings) -> bool:
    """Whether the file holds only the sample, although the config gives no cohort.size."""
    cleaning = cell_settings(settings, whole_cells(settings)[0]).cleaning
    return may_be_sample(settings) and holds_only_sample(source, cleaning, drawn_for(settings))
