"""What cleaning hands on."""

from dataclasses import dataclass

from supercohort.core.arrays import Ints
from supercohort.core.cohort import Cohort
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.core.variables import Column


@dataclass(frozen=True)
class Exclusion:
    reason: str
    people: int
    cases: int


@dataclass(frozen=True)
class Cleaned:
    cohort: Cohort
    rows_read: int
    kept: Ints  # the cohort's positions among the rows read
    exclusions: tuple[Exclusion, ...]  # in order; a person counts under the first that applies
    notes: tuple[Note, ...]
    time_unit: str | None = None  # known only when the times were counted from dates
    # For a scan, if a marker's weights may depend on which of the cases were assayed for it.
    draw: Draw | None = None


@dataclass(frozen=True)
class Auxiliary:
    """The auxiliary variables of the clean cohort, read apart so that cleaning ignores them."""

    columns: dict[str, Column]
    notes: tuple[Note, ...] = ()
