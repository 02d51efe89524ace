"""Who is each set's case, and what each person's outcome is.

A file may give the event by row (0 as a control, 1 in the person's own set) or by person, and the
time as the person's exit or as the set's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from supercohort.config.study import CohortSettings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.cox.times import merge_close_times
from supercohort.reading import outcome
from supercohort.reading.table import Places, Table


class Course(NamedTuple):
    """Each person's follow-up for one outcome."""

    event: Flags
    time: Floats
    entry: Floats | None


@dataclass(frozen=True)
class Cases:
    courses: list[Course]  # by outcome
    flags: Flags  # outcomes by the places that have a set
    notes: tuple[Note, ...]


def find_cases(table: Table, places: Places, outcomes: Sequence[CohortSettings]) -> Cases:
    """Also gives each person, in the table, the outcome of their last row."""
    listed = places.number >= 0
    person, number = places.person[listed], places.number[listed]
    rows = [_of_rows(places, settings) for settings in outcomes]
    courses, flags, marks, by_row = [], [], [], []
    for settings, (marked, time) in zip(outcomes, rows, strict=True):
        course = _settle(table, places, marked, time, settings)
        denied = places.fields[settings.event].filled & ~marked & course.event[places.person]
        by_row.append(denied.any())
        marks.append((course.event[places.person] & ~denied)[listed])
        # A time before the person's last is that of a set in which they were a control.
        is_last = ~(time[listed] < course.time[person] - _tolerance(course.time))
        flags.append(marks[-1] if by_row[-1] else marks[-1] & is_last)
        courses.append(course)
    times = np.array([course.time[person] for course in courses])
    found, guessed = _one_event_a_set(np.array(flags), ~np.array(by_row), times, person, number)
    notes = list(_describe(found[0], marks[0] & ~found.any(axis=0), person, number))
    if guessed:
        message = (
            "Matched sets could have been drawn for more than one outcome, and each went to its "
            "earliest event that had no set. To settle it, mark each event only in the row of its "
            "own set, with 0 in the person's other rows."
        )
        notes.append(Note("ambiguous_sets", message, "warning", guessed))
    return Cases(courses, found, tuple(notes))


def by_set(reduction: np.ufunc, values: Floats | Ints, number: Ints, sets: int) -> Floats:
    """`np.fmin` or `np.fmax` of each set's values; NaN for a set with none."""
    result = np.full(sets, np.nan)
    reduction.at(result, number, values)
    return result


def _tolerance(time: Floats) -> float:
    return 1e-7 * max(1.0, float(np.fmax.reduce(np.abs(time), initial=0)))


def _of_rows(places: Places, settings: CohortSettings) -> tuple[Flags, Floats]:
    marked, _ = outcome.read_event(places.fields[settings.event], settings)
    return marked, outcome.read_follow_up(places.fields, settings)[0]


def _settle(
    table: Table, places: Places, marked: Flags, time: Floats, settings: CohortSettings
) -> Course:
    order = np.lexsort((np.nan_to_num(time, nan=-np.inf), marked))[::-1]
    for name in filter(None, (settings.event, settings.time, settings.competing_event)):
        offered = order[places.fields[name].filled[order]]
        who, first = np.unique(places.person[offered], return_index=True)
        table.fields[name] = table.fields[name].with_values(
            who, places.fields[name].values[offered[first]]
        )
    time, entry = outcome.read_follow_up(table.fields, settings)
    known = ~np.isnan(time if entry is None else time + entry)
    time, entry = time.copy(), None if entry is None else entry.copy()
    time[known], merged = merge_close_times(time[known], None if entry is None else entry[known])
    if entry is not None:
        entry[known] = merged
    return Course(outcome.read_event(table.fields[settings.event], settings)[0], time, entry)


def _one_event_a_set(
    flags: Flags, by_person: Flags, times: Floats, person: Ints, number: Ints
) -> tuple[Flags, int]:
    """Where the event is given by person, a set's later cases were its controls.

    Also the number of sets whose outcome is a guess.
    """
    sets, open_to_doubt = int(number.max()) + 1, by_person[:, None]
    first = np.array(
        [by_set(np.fmin, t[f], number[f], sets) for t, f in zip(times, flags, strict=True)]
    )
    flags = flags & ~(open_to_doubt & (times > first[:, number]))
    if len(flags) > 1:
        possible = ~(np.array([by_set(np.fmin, t, number, sets) for t in times]) < first)
        possible = flags & possible[:, number]
        has_any = np.bincount(number, possible.any(axis=0), sets) > 0
        flags = np.where(open_to_doubt & has_any[number], possible, flags)
    taken = np.zeros((len(flags), person.max() + 1), dtype=bool)
    # Whoever is the only case of one set was a control in their others.
    while True:
        outcomes, places = np.nonzero(flags)
        moments = np.nan_to_num(times[outcomes, places])
        events = np.unique([number[places], person[places], moments], axis=1)
        is_plain = (np.bincount(events[0].astype(np.intp), minlength=sets) == 1)[number]
        plain = is_plain[places]
        taken[outcomes[plain], person[places[plain]]] = True
        spare = flags & taken[:, person] & ~is_plain & open_to_doubt
        spare &= (np.bincount(number, (flags & ~spare).any(axis=0), sets) > 0)[number]
        if not spare.any():
            break
        flags = flags & ~spare
    if len(flags) == 1:
        return flags, 0
    # An outcome that no set is plainly for had no draw: its cases are in sets as controls.
    undrawn = (by_person & ~taken.any(axis=1))[:, None]
    has_other = np.bincount(number, (flags & ~undrawn).any(axis=0), sets) > 0
    flags = flags & ~(undrawn & has_other[number])
    doubtful = np.unique(number[~is_plain])
    return flags, _choose_outcomes(flags, by_person, times, person, number, doubtful)


def _choose_outcomes(
    flags: Flags, by_person: Flags, times: Floats, person: Ints, number: Ints, sets: Ints
) -> int:
    """In place. A set that suits several outcomes goes to the first event that has no set yet."""
    served: set[tuple[int, int]] = set()
    guessed = 0
    for k in sets:
        outcomes, places = np.nonzero(flags & (number == k))
        if not len(places):
            continue
        events = list(zip(outcomes.tolist(), person[places].tolist(), strict=True))
        moments = times[outcomes, places]
        best = np.lexsort(
            (moments, np.array([event in served for event in events]), by_person[outcomes])
        )[0]
        other = np.abs(moments - moments[best]) > 0
        flags[outcomes, places] = ~(other & by_person[outcomes])
        # One person's sets may be swapped: controls at risk for both events serve either.
        is_another = person[places] != person[places[best]]
        guessed += bool((other & is_another).any() and by_person[outcomes].all())
        served.update(event for event, is_other in zip(events, other, strict=True) if not is_other)
    return guessed


def _describe(case: Flags, later: Flags, person: Ints, number: Ints) -> Iterator[Note]:
    if count := int(later.sum()):
        message = "Rows of a case in a set that was drawn for someone else count as controls."
        yield Note("cases_as_controls", message, count=count)
    if count := int(np.count_nonzero(np.bincount(number[case]) > 1)):
        yield Note("several_cases", "Matched sets have more than one case.", count=count)
    if count := int(np.count_nonzero(np.bincount(person[case]) > 1)):
        yield Note(
            "case_of_several_sets",
            "People are the case of more than one matched set. If they were controls in some, give "
            "cohort.time, or mark the event by row. If some sets were drawn for another outcome, "
            "list it under `outcomes`.",
            "warning",
            count,
        )
