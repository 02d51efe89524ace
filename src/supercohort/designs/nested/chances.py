"""Each person's chance of ever being a control, and the design that follows from it."""

from collections.abc import Iterator, Mapping

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.designs.nested.cases import Course, by_set
from supercohort.designs.nested.matching import Listing, doubt_undeclared
from supercohort.designs.nested.sets import DrawnSets
from supercohort.designs.outcomes import Outcomes
from supercohort.reading.table import Field
from supercohort.roles import Roles
from supercohort.sampling.nested import Calls, Candidates, MatchedRiskSets

_NO_ACCIDENT = 5  # controls expected in a group that has none
_MANY_UNMATCHED = 0.1  # of the cases
_MUCH_UNREACHED = 0.1  # of the non-cases' follow-up
_SAME_PLATE = 0.8  # of the controls, with their case
_CONDITIONAL = "If the other analyses disagree with `conditional`, set main: conditional."


def matched_controls(
    drawn: DrawnSets,
    fields: Mapping[str, Field],
    roles: Roles,
    outcomes: Outcomes,
    keep: Flags,
    excluded: list[Ints],
) -> Draw:
    """The controls are the members. `keep` and `excluded` are what cleaning made of the people."""
    event, chances = drawn.courses[0].event, None
    control = _controls(drawn.listing, len(event))
    notes = [*drawn.notes, *_describe_unmatched(drawn, event & keep, roles)]
    if roles.settings.cohort.size is None:
        chances, eligible = _chances_at_draw(drawn, control, excluded, roles)
        notes += _doubt_weights(drawn, chances, keep & ~event, fields, roles)
        first = _risk_sets(drawn, drawn.outcome.min(), eligible, roles)
        notes += doubt_undeclared(*first, _others(fields, roles))
        if roles.settings.cohort.id is None:
            message = (
                "Without cohort.id, each row is taken as a different person, so anyone in several "
                "sets counts several times in every analysis but `conditional`. Set cohort.id."
            )
            notes.append(Note("rows_as_people", message, "warning"))
    return Draw(
        cases=outcomes.cases,
        stratum=np.zeros(len(event), np.intp),
        stratum_names=("all",),
        subcohorts=dict.fromkeys(roles.assayed, control),
        marked=np.bincount(drawn.listing.person, minlength=len(event)) > 0,
        listed=np.ones_like(event),
        extent="unweighted" if chances is None else "cohort",
        chances=chances,
        is_matched=True,
        notes=tuple(notes),
    )


def _controls(listing: Listing, size: int) -> Flags:
    return np.bincount(listing.person[~listing.case], minlength=size) > 0


def _chances_at_draw(
    drawn: DrawnSets, control: Flags, excluded: list[Ints], roles: Roles
) -> tuple[Floats, Flags]:
    """Also who could be drawn. An exclusion that touches no set was made before the draw."""
    eligible = np.ones(len(control), dtype=bool)
    chances = _chances(drawn, eligible, roles)
    in_a_set = np.bincount(drawn.listing.person, minlength=len(control)) > 0
    for rows in excluded:
        if not in_a_set[rows].any() and chances[rows].sum() > _NO_ACCIDENT:
            eligible[rows] = False
    return chances if eligible.all() else _chances(drawn, eligible, roles), eligible


def _chances(drawn: DrawnSets, eligible: Flags, roles: Roles) -> Floats:
    missed = np.ones(len(eligible))
    for outcome in np.unique(drawn.outcome):
        listing, risk_sets = _risk_sets(drawn, outcome, eligible, roles)
        missed *= 1 - risk_sets.chances(listing.number, listing.person, listing.case)
    return 1 - missed


def _risk_sets(
    drawn: DrawnSets, outcome: int, eligible: Flags, roles: Roles
) -> tuple[Listing, MatchedRiskSets]:
    """Of the sets that were drawn for this outcome."""
    whole, chosen, course = drawn.listing, drawn.outcome == outcome, drawn.courses[outcome]
    places = chosen[whole.number]
    number = (chosen.cumsum() - 1)[whole.number[places]]
    listing = Listing(whole.person[places], number, whole.case[places])
    exact, near, windows = [], [], []
    for name, values in drawn.matched.items():
        if (width := roles.matching[name]) is None:
            exact.append(values)
        else:
            near.append(values)
            windows.append(listing.window(values, width))
    cell = _cells(exact, len(eligible))
    people = Candidates(
        np.full(len(cell), -np.inf) if course.entry is None else course.entry,
        np.where(eligible, course.time, np.nan),
        cell,
        np.reshape(near, (-1, len(cell))),
    )
    low, high = np.reshape(windows, (-1, 2, listing.sets)).swapaxes(0, 1)
    cells = listing.span(cell.astype(float))[0].astype(np.intp)
    return listing, MatchedRiskSets(people, Calls(drawn.time[chosen], cells, low, high))


def _cells(columns: list[Floats], size: int) -> Ints:
    """A code for each combination of their values."""
    cell = np.zeros(size, dtype=np.intp)
    for values in columns:
        levels, codes = np.unique(values, return_inverse=True)
        cell = np.unique(cell * len(levels) + codes, return_inverse=True)[1]
    return cell


def _risk_sets_joined(course: Course, stratum: Ints) -> Ints:
    """For how many of their stratum's events each person is at risk."""
    times = np.unique(course.time[course.event])

    def keys(time: Floats) -> Ints:
        return stratum * (len(times) + 1) + times.searchsorted(time, "right")

    exits = keys(course.time)
    entries = keys(np.full(len(stratum), -np.inf) if course.entry is None else course.entry)
    events = np.sort(exits[course.event])
    return events.searchsorted(exits, "right") - events.searchsorted(entries, "right")


def _others(fields: Mapping[str, Field], roles: Roles) -> dict[str, Field]:
    names = (*roles.predictors, *roles.groups, roles.settings.cohort.entry)
    declared = (*roles.matching, *roles.expensive)
    return {name: fields[name] for name in names if name and name not in declared}


def _describe_unmatched(drawn: DrawnSets, cases: Flags, roles: Roles) -> Iterator[Note]:
    listing, unmatched = drawn.listing, cases.copy()
    unmatched[listing.person[listing.case & drawn.serves[0][listing.number]]] = False
    if not (count := int(unmatched.sum())):
        return
    message = "Cases have no matched set of their own, so `conditional` does not use them as cases."
    if not drawn.represents_outcome:
        message += (
            " The sets were drawn for another of the `outcomes`, whose cases are only a part of "
            "this one's, so `conditional` has no estimate."
        )
        if roles.settings.cohort.size is not None:
            message += " Give the whole cohort, with which the other analyses can weight for that."
        yield Note("cases_without_set", message, "warning", count)
    elif roles.settings.cohort.size is None and count > _MANY_UNMATCHED * cases.sum():
        message += (
            " In the other analyses, the assayed cases stand for those without an assay. Check "
            "that cohort.event is the outcome that the sets were drawn for. If follow-up went on "
            "after the draw, end it at that date in cohort.time and event."
        )
        yield Note("cases_without_set", message, "warning", count)
    else:
        yield Note("cases_without_set", message, count=count)


def _doubt_weights(
    drawn: DrawnSets, chances: Floats, noncases: Flags, fields: Mapping[str, Field], roles: Roles
) -> Iterator[Note]:
    course, listing = drawn.courses[0], drawn.listing
    # Follow-up at which nobody in the stratum falls ill is in no risk set, and is not missed.
    strata = [drawn.matched[name] for name in roles.formula.strata if name in drawn.matched]
    spans = _risk_sets_joined(course, _cells(strata, len(chances)))[noncases]
    unreached = spans[chances[noncases] == 0].sum() / max(spans.sum(), 1)
    faults = []
    if unreached > _MUCH_UNREACHED:
        faults.append(
            f"The matching is so close that {unreached:.0%} of the non-cases' time at risk is of "
            "people who could not have been drawn, and no control stands for them"
        )
    for name in roles.matching.keys() - drawn.matched.keys():
        faults.append(
            f"The sets were matched on '{name}', which most of the cohort lacks, so the weights "
            "and the model cannot allow for it"
        )
    for name in roles.expensive:
        if (plates := drawn.fields[name].batches) is not None and not roles.declared(name).batch:
            codes = np.unique(plates.astype(str), return_inverse=True)[1]
            own = by_set(np.fmin, codes[listing.case], listing.number[listing.case], listing.sets)
            shares = np.bincount(codes) / len(codes)
            if (
                (codes == own[listing.number])[~listing.case].mean()
                > _SAME_PLATE
                > 1.5 * shares @ shares
            ):
                faults.append(
                    f"Each set's '{name}' was assayed on one plate, whose shift cancels only "
                    f"within the set. Set variables.{name}.batch to remove it"
                )
    for fault in sorted(faults):
        yield Note(
            "unreliable_weights",
            "{fault}. {conditional}",
            "warning",
            fault=fault,
            conditional=_CONDITIONAL,
        )
