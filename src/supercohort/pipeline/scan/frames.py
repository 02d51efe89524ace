"""From a cohort to what all its markers' fits share."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from supercohort.core.arrays import Flags, Ints
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.scan import MARKER
from supercohort.core.variables import Column, Variable
from supercohort.inference.block.classical import LinYing, SelfPrentice
from supercohort.inference.block.conditional import Conditional
from supercohort.inference.block.stabilised import Projection, Stabilised
from supercohort.inference.block.weighting import Estimator
from supercohort.pipeline.case_cohort_sample import (
    case_cohort_of,
    measured_weighting,
    subcohort_of_everyone,
    usable_sample,
)
from supercohort.pipeline.conditional import every_place
from supercohort.pipeline.efficient import sample_warnings
from supercohort.pipeline.known_rows import known_matrix, rows_known
from supercohort.pipeline.two_phase import two_phase


class Frame(NamedTuple):
    estimator: Estimator
    rows: Ints  # in the cohort; the flags are of these people
    eligible: Flags  # their assay counts
    known: Flags  # and so does their row of covariates
    event: Flags
    notes: tuple[Note, ...]
    sets: csr_array | None = None  # matched sets by rows, if the rows are places in them

    def counts(self, known: Flags) -> tuple[Ints, Ints]:
        """Each marker's people and cases. A set counts if it has both a case and a control."""
        if self.sets is not None:
            cases, sizes = self.sets @ (known & self.event[:, None]), self.sets @ known
            known = known & (self.sets.T @ ((cases > 0) & (cases < sizes)) > 0)
        return known.sum(axis=0), known[self.event].sum(axis=0)


class ScanMethod(NamedTuple):
    """How an estimator fits many markers at once."""

    # Prepares what their fits share, from the cohort, the people whose assays count, and the ties.
    frame: Callable[[Cohort, Flags, str], Frame]
    # It uses every assay, and its discoveries are checked without shrinkage.
    is_shrunk: bool = False
    is_within_sets: bool = False
    for_skew: str = ""  # what to set instead, if a skewed marker makes its test too liberal


def stabilised_frame(cohort: Cohort, counted: Flags, ties: str) -> Frame:
    """`counted` are the people whose assays count."""
    stand_in = Column(Variable(MARKER, "continuous"), np.where(counted, 0.0, np.nan))
    marked = replace(
        cohort, columns=cohort.columns | {MARKER: stand_in}, expensive=(*cohort.expensive, MARKER)
    )
    study, rows, notes, records = two_phase(marked, Auxiliary({}), ties)
    places = np.full(len(cohort), -1)
    places[rows] = np.arange(len(rows))
    projections = [Projection(places[own], *parts) for own, *parts in records.projections()]
    estimator = Stabilised(study, projections)
    eligible = np.isin(estimator.rows, study.measured)
    notes = (*notes, *sample_warnings(study))
    rows = rows[estimator.rows]
    return Frame(estimator, rows, eligible, estimator.known, cohort.event[rows], notes)


def classical_frame(
    cohort: Cohort, _: Flags, ties: str, kind: type[SelfPrentice] | None = None
) -> Frame:
    """For Lin and Ying's estimator, unless `kind` is one of Prentice's."""
    notes, weighting = usable_sample(cohort, ties).notes, measured_weighting(cohort)
    listed, known = np.zeros((2, len(cohort)), bool)
    listed[weighting.rows] = weighting.covered[weighting.rows]
    known[cohort.drawn] = rows_known(
        cohort.take(np.flatnonzero(cohort.drawn)), cohort.model.variables
    )
    rows, known = np.flatnonzero(listed), known[listed]
    people = cohort.take(rows)
    data, bare = case_cohort_of(people, weighting.among(listed), ties), replace(people, columns={})
    estimator: Estimator
    if kind:
        estimator = kind(
            data,
            known,
            lambda used, own: subcohort_of_everyone(bare.take(np.flatnonzero(used)), own),
        )
    else:
        estimator = LinYing(data, known)
    return Frame(estimator, rows, np.ones(len(rows), bool), known, people.event, notes)


def conditional_frame(cohort: Cohort, *_: object) -> Frame:
    people, number = every_place(cohort)
    assert cohort.sets
    known, number = (
        rows_known(people, people.model.variables),
        np.unique(number, return_inverse=True)[1],
    )
    estimator = Conditional(known_matrix(people), people.model.names, number, people.event, known)
    ones = np.ones(len(people))
    sets = csr_array((ones, (number, np.arange(len(people)))))
    return Frame(estimator, cohort.sets.person, ones > 0, known, people.event, (), sets)
