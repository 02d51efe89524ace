"""Conditional logistic regression, within the matched sets of a nested sample."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.cox.conditional import fit_conditional, informative
from supercohort.cox.newton import FitError
from supercohort.pipeline.known_rows import known_matrix, rows_known


class Compared(NamedTuple):
    """The places that have every variable, in sets that still have a case and a control."""

    people: Cohort  # one row for each place, with its own values, and its role as the event
    person: Ints
    number: Ints
    notes: tuple[Note, ...]


def every_place(cohort: Cohort) -> tuple[Cohort, Ints]:
    """As `Compared.people` and `number`, with nobody left out."""
    sets, model = cohort.sets, cohort.model
    assert sets is not None
    terms = tuple(
        term for term in model.terms if len(term.bases) > 1 or term.variables[0] not in sets.added
    )
    model = replace(
        model, terms=terms, strata=tuple(s for s in model.strata if s not in sets.added)
    )
    people = replace(cohort, sets=None, model=model).take(sets.person)
    people = replace(people, columns=people.columns | sets.columns, event=sets.case)
    number = sets.number
    if (strata := people.baseline_strata(model)) is not None:
        number = np.unique([number, strata], axis=1, return_inverse=True)[1]
        number = number.ravel()  # NumPy 2.0.0 gives it two dimensions
    return people, number


def compared_places(cohort: Cohort) -> Compared:
    (people, number), sets = every_place(cohort), cohort.sets
    assert sets is not None
    known = rows_known(people, people.model.variables)
    rows = np.flatnonzero(known)
    rows = rows[informative(number[rows], sets.case[rows])]
    notes = _losses(sets.drawn, sets.number, sets.case, known, rows)
    return Compared(people.take(rows), sets.person[rows], number[rows], tuple(notes))


def conditional_estimate(cohort: Cohort) -> tuple[Floats, Floats, tuple[Note, ...]]:
    """With NaN for the terms that the matching leaves nothing to say about."""
    people, _, number, notes = compared_places(cohort)
    if not len(people):
        raise FitError("No matched set has both a case and a control with every variable measured.")
    names = people.model.names
    found, covariance = fit_conditional(known_matrix(people), number, people.event, names)
    if constant := [name for name, value in zip(names, found, strict=True) if np.isnan(value)]:
        message = (
            "`conditional` has no estimate for {terms}: constant within the matched sets, or "
            "collinear there with earlier terms."
        )
        notes += (Note("constant_within_sets", message, terms=", ".join(constant)),)
    at = np.array([names.index(name) if name in names else -1 for name in cohort.model.names])
    padded = np.pad(covariance, (0, 1), constant_values=np.nan)
    return np.append(found, np.nan)[at], padded[np.ix_(at, at)], notes


def _losses(drawn: int, number: Ints, case: Flags, known: Flags, used: Ints) -> Iterator[Note]:
    with_case, compared = (len(np.unique(number[rows])) for rows in (case & known, used))
    counts = {
        "members of sets with a missing or censored value": int((~known).sum()),
        "sets whose case is excluded or lacks a value": drawn - with_case,
        "sets with no control left": with_case - compared,
    }
    for what, count in counts.items():
        if count:
            yield Note(
                "left_out", "The conditional analysis leaves out {what}.", count=count, what=what
            )
