"""The records of choosing whom to assay. Arrays have an entry for each person in the file."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note


@dataclass(frozen=True)
class Roster:
    """Everyone, and those among them whom one outcome's analysis would use."""

    ids: NDArray[Any]
    eligible: Flags  # inside `cohort.restrict`
    event: Flags
    kept: Ints  # the rows of `cohort`
    cohort: Cohort  # with the low-cost model, and no subcohort
    notes: tuple[Note, ...]
    # Of a subcohort that is topped up: its members, and their strata or their own chances.
    members: Flags | None = None
    stratum: Ints | None = None
    chances: Floats | None = None


@dataclass(frozen=True)
class OutcomeRisk:
    name: str
    event: Flags
    expected: Floats  # events over the person's follow-up; NaN if cleaning excludes them
    complete: Flags  # the people whom the analysis will use, as they have every covariate


@dataclass(frozen=True)
class Candidates:
    ids: NDArray[Any]
    eligible: Flags
    case: Flags  # of any outcome
    outcomes: tuple[OutcomeRisk, ...]
    terms: Floats  # the low-cost model's columns, centred; zero where not known
    members: Flags  # of a subcohort that is topped up
    chances: Floats  # of having been in it; zero without one
    notes: tuple[Note, ...]

    @property
    def open(self) -> Flags:
        """The people whose place on the list is left to chance."""
        return self.eligible & ~self.case


@dataclass(frozen=True)
class AssayList:
    ids: NDArray[Any]
    case: Flags
    selected: Flags
    probability: Floats
    earlier: Flags | None  # in a top-up, who was in the subcohort before


@dataclass(frozen=True)
class BudgetLine:
    outcome: str
    assays: int  # of further non-cases
    total_assays: int  # with the cases and any earlier subcohort
    std_error: float
    detectable_hr: float
    random_std_error: float
    random_detectable_hr: float
    full_std_error: float  # with everyone assayed
    full_detectable_hr: float


@dataclass(frozen=True)
class Budget:
    lines: tuple[BudgetLine, ...]
    cases: int  # the eligible ones, of any outcome
    notes: tuple[Note, ...]
