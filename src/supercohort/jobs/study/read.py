"""Rule `read`: one read of the user's files for all the cells."""

from pathlib import Path
from typing import Any

from supercohort.cells.data import StudyData
from supercohort.cells.reading import read_study
from supercohort.config.settings import Settings
from supercohort.jobs.study.records import Read
from supercohort.storage.checksums import check_unchanged


def run(data: list[Path], checksums: Any, settings: dict[str, Any]) -> Read:
    given = Settings.model_validate(settings)
    cohort = given.cohort.with_paths(path.resolve() for path in data)
    read = read_study(None, given.model_copy(update={"cohort": cohort}))
    study = StudyData(read, given)
    check_unchanged(data, checksums)
    return Read(
        columns=study.read,
        subgroups={group.label: flags for group, flags in study.subgroups.items()},
    )
