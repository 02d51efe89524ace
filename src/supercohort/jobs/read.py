"""Rule `read`: read every column that any of several cells uses, once."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from supercohort.cells.cohorts import Members
from supercohort.cells.data import StudyData
from supercohort.cells.reading import read_study
from supercohort.cells.subgroups import Subgroup
from supercohort.config.settings import Settings
from supercohort.core.notes import Note
from supercohort.jobs.records import subgroup_part
from supercohort.storage.checksums import check_unchanged


@dataclass(frozen=True)
class Overview:
    """What the data say of the study as a whole."""

    subgroups: tuple[Subgroup, ...]
    notes: tuple[Note, ...]  # that belong to no one cell


def run(data: list[Path], checksums: Any, study: Settings) -> Iterator[tuple[str, Any]]:
    found = StudyData(read_study(None, study.reading(data)), study)
    check_unchanged(data, checksums)
    yield "columns", found.read
    yield "overview", Overview(tuple(found.subgroups), found.shared_notes)
    for group, flags in found.subgroups.items():
        yield subgroup_part(group.label), Members(flags)
