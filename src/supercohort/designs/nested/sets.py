"""The sets as they were drawn, before any exclusion."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from supercohort.config.study import NestedSettings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.designs.nested.cases import Course, by_set, find_cases
from supercohort.designs.nested.matching import Listing, check_matching, judge
from supercohort.designs.outcomes import case_groups, each_group, rates_differ
from supercohort.errors import InputError
from supercohort.formula.calls import Piece
from supercohort.reading import outcome
from supercohort.reading.ids import first_rows
from supercohort.reading.read import read_table
from supercohort.reading.table import Expect, Field, Places, Table
from supercohort.roles import Roles

_STRAY = 0.05  # of a file's people: controls whose set was dropped, and not the rest of a cohort
_MOST = 0.8  # of the cases; a few find no match in any study
_MANY = 20  # sets, or times, to judge a pattern by


@dataclass(frozen=True)
class DrawnSets:
    listing: Listing
    courses: list[Course]  # by outcome, this analysis's first
    serves: Flags  # outcomes by sets
    time: Floats  # by set
    fields: dict[str, Field]  # by place
    matched: dict[str, Floats]  # by person, the matching variables that the whole cohort has
    notes: tuple[Note, ...]
    rows: Ints  # by place, among those read

    @property
    def outcome(self) -> Ints:
        """The one whose risk set each set was drawn from."""
        return self.serves.argmax(axis=0)

    @property
    def represents_outcome(self) -> bool:
        """Whether the cases of the analysis's sets are like all its cases.

        They are not if the sets were drawn for deaths from one cause, and the outcome is any death.
        """
        listing, own = self.listing, self.courses[0].event
        has_set = np.zeros_like(own)
        has_set[listing.person[listing.case & self.serves[0][listing.number]]] = True
        groups = case_groups(np.array([course.event for course in self.courses]), has_set)
        shares = [has_set[group].mean() for _, group in each_group(np.where(own, groups, -1))]
        return not (rates_differ(groups[own], has_set[own]) and min(shares) < _MOST * max(shares))


def holds_only_sets(source: Any, roles: Roles) -> bool:
    """Whether next to nobody is outside the sets, other than cases who found no match."""
    wanted: dict[str, Expect] = {own.event: "levels" for own in roles.outcomes}
    table = read_table(source, roles.request(wanted), roles.settings.cohort)
    assert table.places
    outside = np.ones(len(table.row_numbers), dtype=bool)
    outside[table.places.person[table.places.number >= 0]] = False
    for own in roles.outcomes:
        outside &= ~outcome.read_event(table.fields[own.event], own)[0]
    return bool(outside.mean() < _STRAY)


def read_sets(table: Table, roles: Roles) -> DrawnSets:
    """Also settles, in the table, each person's event and exit."""
    places, nested, cohort = table.places, roles.settings.design.nested, roles.settings.cohort
    assert places and nested
    if cohort.time is None and cohort.size is None:
        raise InputError(
            "cohort.time is needed, as the file holds the whole cohort. To analyse the matched "
            "sets alone, set cohort.size: unknown."
        )
    _check_numbers(table, places, nested)
    cases = find_cases(table, places, roles.outcomes)
    listed = np.flatnonzero(places.number >= 0)
    number, case = places.number[listed], np.logical_or.reduce(cases.flags)
    has_case = np.bincount(number, case) > 0
    if not cases.flags.any() or case.all():
        raise InputError(
            f"design.nested.set: no set of '{nested.set}' has both a case and a control. Check "
            "that column, cohort.event and cohort.event_value."
        )
    used = has_case[number]
    rows = listed[used]
    listing = Listing(places.person[rows], (has_case.cumsum() - 1)[number[used]], case[used])
    serves = np.array([np.bincount(listing.number, flags[used]) > 0 for flags in cases.flags])
    exits = np.array([course.time[listing.person] for course in cases.courses])
    exits = exits[serves.argmax(axis=0)[listing.number], np.arange(len(rows))]
    time = by_set(np.fmin, exits[listing.case], listing.number[listing.case], listing.sets)
    notes = [*cases.notes, *check_matching(listing, table.fields, roles.matching)]
    if lacking := int((~has_case).sum()):
        message = "Matched sets have no case, so they were not used. Check cohort.event_value."
        notes.append(Note("sets_without_case", message, "warning", lacking))
    notes += _check_at_risk(listing, exits, time, cases.courses[0].entry, roles)
    if cohort.size is None:
        _check_exits(listing, exits, time, roles)
    elif cohort.time:
        _follow_to_last_set(table, listing, time, roles)
    outside = np.bincount(places.person[listed], minlength=len(table.row_numbers)) == 0
    matched = {
        name: table.fields[name].values
        for name in roles.matching
        if cohort.size is None and 2 * table.fields[name].filled[outside].sum() >= outside.sum()
    }
    fields = {name: field.take(rows) for name, field in places.fields.items()}
    return DrawnSets(listing, cases.courses, serves, time, fields, matched, tuple(notes), rows)


def adjusted_for_matching(roles: Roles, drawn: DrawnSets) -> Roles:
    """Weights break the sets up, so the model must hold what they were matched on."""
    formula = roles.formula
    held = {*formula.strata, *(term[0].variable for term in formula.terms if len(term) == 1)}
    added = tuple(name for name in drawn.matched if name not in held)
    strata = tuple(name for name in added if roles.matching[name] is None)
    terms = tuple((Piece(name, name),) for name in added if name not in strata)
    formula = replace(formula, terms=formula.terms + terms, strata=formula.strata + strata)
    return replace(roles, formula=formula, added=added)


def dates_as_years(fields: Mapping[str, Field], roles: Roles) -> dict[str, Field]:
    """A date cannot be a term, but a study may match on one."""
    return {
        name: Field("number", 1970 + fields[name].values / 365.25)
        for name in roles.added
        if fields[name].kind == "date"
    }


def _check_numbers(table: Table, places: Places, nested: NestedSettings) -> None:
    listed, key = places.number >= 0, "design.nested.set"
    if not listed.any():
        raise InputError(f"{key}: '{nested.set}' is empty. Name the column of the matched sets.")
    sizes = np.bincount(places.number[listed])
    if len(sizes) > _MANY and sizes.max() > _MANY * np.sort(sizes)[-2]:
        raise InputError(
            f"{key}: one value of '{nested.set}' has {sizes.max():,} rows. If it means that they "
            "are in no set, as 0 may, list it in cohort.missing_codes for that column."
        )
    pairs = places.person[listed] * len(sizes) + places.number[listed]
    if (twice := first_rows(pairs) != np.arange(len(pairs))).any():
        raise InputError(
            f"{key}: the person in {table.where(places.person[listed][twice.argmax()])} is in one "
            "set twice. Give each a single row in a set, or keep one by cohort.restrict."
        )


def _check_at_risk(
    listing: Listing, exits: Floats, time: Floats, entry: Floats | None, roles: Roles
) -> Iterator[Note]:
    cohort, moment = roles.settings.cohort, time[listing.number]
    remedy = "give the times on the scale that the controls were drawn on"
    if cohort.size is not None:
        remedy += ", or leave them out of the config"
    faults = {"time": (exits < moment, f"had left, by '{cohort.time}', before their set's event")}
    if entry is not None:
        late = entry[listing.person] > moment
        faults["entry"] = late, f"entered, by '{cohort.entry}', only after their set's event"
    for key, (broken, fault) in faults.items():
        yield from judge(broken, listing, f"cohort.{key}", fault, remedy, "controls_not_at_risk")


def _check_exits(listing: Listing, exits: Floats, time: Floats, roles: Roles) -> None:
    ends_there = (exits == time[listing.number])[~listing.case]
    if len(np.unique(time)) > _MANY and ends_there.mean() > 0.5:
        raise InputError(
            f"cohort.time: for most controls '{roles.settings.cohort.time}' is their set's time, "
            "and not the end of their own follow-up, which the weights need. Name the column of "
            "exits, or set cohort.size: unknown to analyse the matched sets alone."
        )


def _follow_to_last_set(table: Table, listing: Listing, time: Floats, roles: Roles) -> None:
    """A file of the sets alone may give a time only for the cases."""
    cohort, size = roles.settings.cohort, len(table.row_numbers)
    assert cohort.time
    field = table.fields[cohort.time]
    last = by_set(np.fmax, time[listing.number], listing.person, size)
    rows = np.flatnonzero(~field.filled)
    exits = outcome.as_in_file(last, table.fields, cohort)
    table.fields[cohort.time] = field.with_values(rows, exits[rows])
