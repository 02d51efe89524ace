"""A cell's cohort, which the steps take as they would that of a single study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from supercohort.cells.data import CellData
from supercohort.cells.grid import Cell
from supercohort.cells.narrowing import group_codes, narrowed, narrowed_auxiliary
from supercohort.cleaning.checks import check_model
from supercohort.core.arrays import Flags, Ints
from supercohort.core.cleaned import Auxiliary, Exclusion
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.cox.times import merge_close_times
from supercohort.errors import InputError
from supercohort.reading.rows import people as people_in_words

FEWEST_CASES = 5


@dataclass(frozen=True)
class CellCohort:
    cohort: Cohort  # what is hidden from it is in its `unmasked`
    auxiliary: Auxiliary
    notes: tuple[Note, ...]
    exclusions: tuple[Exclusion, ...] = ()
    rows: Ints | None = None  # of a subgroup or a lag, in the cohort of its outcome and model

    def check(self) -> "CellCohort":
        """Refuse what no analysis can fit. With the doubts about a subgroup's or a lag's model."""
        if self.cohort.event.sum() < FEWEST_CASES:
            raise InputError(f"There are fewer than {FEWEST_CASES} cases.")
        if self.cohort.event.all():
            raise InputError("Everyone is a case.")
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *check_model(self.cohort)))))


def cell_cohort(data: CellData, cell: Cell) -> CellCohort:
    """Raises `InputError` if it has nobody, or if its outcome and model cannot be cleaned."""
    cleaned, auxiliary = data.cleaned(cell)
    cohort = cleaned.cohort
    if cell == cell.whole:
        return CellCohort(cohort, auxiliary, cleaned.notes, cleaned.exclusions)
    keep = data.members(cell)[cleaned.kept]
    if cell.lag:
        cohort, keep = _lagged(cohort, cell.lag)
    if not keep.any():
        raise InputError(
            "Nobody is followed for so long. A lag is in the unit of the times."
            if cell.lag
            else "Nobody is in it."
        )
    keep, dropped = _without_caseless_levels(cohort, keep)
    rows = np.flatnonzero(keep)
    people = narrowed(cohort, rows)
    notes = (*dropped, *_describe_changes(cohort, people))
    return CellCohort(people, narrowed_auxiliary(auxiliary, rows), notes, rows=rows)


def _lagged(cohort: Cohort, lag: float) -> tuple[Cohort, Flags]:
    """With follow-up from `lag` after each person's entry, and who has any of it."""
    start = np.full(len(cohort), lag) if cohort.entry is None else cohort.entry + lag
    time, entry = merge_close_times(cohort.time, start)
    assert entry is not None
    if sets := cohort.sets:  # a control who entered late may not yet be at risk at the set's time
        cohort = replace(cohort, sets=sets.among(sets.followed > lag * (1 + 1e-9)))
    if cohort.entry is None:  # everyone enters at once, so that moment is the new origin
        return replace(cohort, time=time - entry), time > entry
    return replace(cohort, time=time, entry=entry), time > entry


def _without_caseless_levels(cohort: Cohort, keep: Flags) -> tuple[Flags, list[Note]]:
    """A covariate's level without cases has a hazard ratio of 0, so its people add nothing."""
    cases, notes = keep & cohort.event, []
    if np.count_nonzero(cases) < FEWEST_CASES:
        return keep, []
    for term in cohort.model.terms:
        basis, *others = term.bases
        if others or basis.variable in cohort.expensive or basis.shape not in ("levels", "groups"):
            continue
        codes = group_codes(basis, cohort.columns[basis.variable])
        if (idle := keep & ~np.isnan(codes) & ~np.isin(codes, codes[cases])).any():
            keep = keep & ~idle
            message = (
                f"A level of '{term.label}' has no cases here, so its "
                f"{people_in_words(int(idle.sum()))} were left out. That is the limit which a fit "
                "with them would approach."
            )
            notes.append(Note("level_without_cases", message))
    return keep, notes


def _describe_changes(before: Cohort, after: Cohort) -> Iterator[Note]:
    kept = {*after.model.variables, *after.model.strata}
    for name in dict.fromkeys((*before.model.variables, *before.model.strata)):
        if name not in kept:
            yield Note("constant_in_cell", f"'{name}' does not vary here, so it left the model.")
    widths = after.model.positions
    for label, columns in before.model.positions.items():
        if 0 < len(widths.get(label, ())) < len(columns):
            message = f"'{label}' has fewer levels or knots here, so it has fewer coefficients."
            yield Note("fewer_columns", message)
