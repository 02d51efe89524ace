"""The matched sets of a nested case-control sample."""

from dataclasses import dataclass, field, replace

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.variables import Column


@dataclass(frozen=True)
class MatchedSets:
    """The arrays are by place in a set. A person may have several, as a control and as a case."""

    person: Ints  # in the cohort
    number: Ints  # of the set
    case: Flags
    drawn: int  # the number of sets before any exclusion
    followed: Floats  # from the person's entry to the set's time
    # The variables that differ between a person's places, as when each set was assayed anew.
    columns: dict[str, Column] = field(default_factory=dict)
    added: tuple[str, ...] = ()  # the matching variables that the model has but the formula lacks
    rows: Ints | None = None  # among the places read

    def among(self, places: Flags) -> "MatchedSets":
        rows = np.flatnonzero(places)
        return replace(
            self,
            person=self.person[rows],
            number=self.number[rows],
            case=self.case[rows],
            followed=self.followed[rows],
            rows=None if self.rows is None else self.rows[rows],
            columns={name: column.take(rows) for name, column in self.columns.items()},
        )

    def take(self, rows: Ints, size: int) -> "MatchedSets":
        """Of these people in a cohort of this size."""
        positions = np.full(size, -1)
        positions[rows] = np.arange(len(rows))
        person = positions[self.person]
        return replace(self, person=person).among(person >= 0)
