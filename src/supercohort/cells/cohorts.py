"""A cell's cohort: that of its outcome and model, cut down to a subgroup or by a lag."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from supercohort.cells.subsets import group_codes, subset_of, subset_of_auxiliary
from supercohort.core.arrays import Flags, Ints
from supercohort.core.cleaned import Auxiliary, Cleaned, Exclusion
from supercohort.core.cohort import Cohort
from supercohort.core.estimability import check_model
from supercohort.core.notes import Note
from supercohort.cox.times import merge_close_times
from supercohort.errors import InputError

FEWEST_CASES = 5
SupersampleSize = int | dict[str, int] | None


@dataclass(frozen=True)
class CellCohort:
    cohort: Cohort
    auxiliary: Auxiliary
    notes: tuple[Note, ...]
    exclusions: tuple[Exclusion, ...] = ()
    rows: Ints | None = None  # of a subgroup or a lag, in the cohort of its outcome and model

    def own_strata(self, size: SupersampleSize) -> SupersampleSize:
        """Leave out of supersample.size the strata in which a subgroup or a lag has nobody."""
        if self.rows is None or not isinstance(size, dict):
            return size
        return {name: count for name, count in size.items() if name in self.cohort.stratum_names}


@dataclass(frozen=True)
class Members:
    flags: Flags  # by row read


@dataclass(frozen=True)
class CellSource:
    """What a cell's cohort is made from. Cutting it down is quick, so it is never stored."""

    cleaned: Cleaned
    auxiliary: Auxiliary | None = None
    subgroup: Members | None = None
    lag: float = 0.0
    is_one_of_several: bool = False  # such a cell is left empty if it has very few cases

    def cohort(self) -> CellCohort:
        """Raises `InputError` if nobody is in the cell."""
        cleaned, auxiliary = self.cleaned, self.auxiliary or Auxiliary({})
        if self.lag:
            cohort, keep = _lagged(cleaned.cohort, self.lag)
            empty = "Nobody is followed for so long. A lag is in the unit of the times."
        elif self.subgroup:
            cohort, keep = cleaned.cohort, self.subgroup.flags[cleaned.kept]
            empty = "Nobody is in it."
        else:
            return CellCohort(cleaned.cohort, auxiliary, cleaned.notes, cleaned.exclusions)
        if not keep.any():
            raise InputError(empty)
        keep, dropped = _without_caseless_levels(cohort, keep)
        rows = np.flatnonzero(keep)
        people = subset_of(cohort, rows)
        notes = (*dropped, *_describe_changes(cohort, people))
        return CellCohort(people, subset_of_auxiliary(auxiliary, rows), notes, rows=rows)

    def checked(self, people: CellCohort) -> CellCohort:
        """Refuse what no analysis can fit, and add any warnings about a subset's model."""
        if self.is_one_of_several and people.cohort.event.sum() < FEWEST_CASES:
            raise InputError(f"There are fewer than {FEWEST_CASES} cases.")
        if people.cohort.event.all():
            raise InputError("Everyone is a case.")
        further = () if people.rows is None else check_model(people.cohort, is_subset=True)
        return replace(people, notes=(*people.notes, *further))

    def checked_cohort(self) -> CellCohort:
        return self.checked(self.cohort())


def _lagged(cohort: Cohort, lag: float) -> tuple[Cohort, Flags]:
    """Start follow-up `lag` after each person's entry. Also return who has any left."""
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
                "A level of '{term}' has no cases here, so its {number:people} were left out. That "
                "is the limit which a fit with them would approach."
            )
            notes.append(Note("level_without_cases", message, term=term.label, number=idle.sum()))
    return keep, notes


def _describe_changes(before: Cohort, after: Cohort) -> Iterator[Note]:
    kept = {*after.model.variables, *after.model.strata}
    for name in dict.fromkeys((*before.model.variables, *before.model.strata)):
        if name not in kept:
            message = "'{variable}' does not vary here, so it left the model."
            yield Note("constant_in_cell", message, variable=name)
    widths = after.model.positions
    for label, columns in before.model.positions.items():
        if 0 < len(widths.get(label, ())) < len(columns):
            message = "'{term}' has fewer levels or knots here, so it has fewer coefficients."
            yield Note("fewer_columns", message, term=label)
