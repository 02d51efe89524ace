"""The matched sets of the clean cohort, with any values that differ from set to set."""

from collections.abc import Mapping

import numpy as np

from supercohort.cleaning import checks
from supercohort.cleaning.batches import find_levelling
from supercohort.cleaning.columns import typed_column
from supercohort.cleaning.standardize import standardized
from supercohort.core.arrays import Flags, Ints
from supercohort.core.design import SamplingDesign
from supercohort.core.matched_sets import MatchedSets
from supercohort.core.notes import Note
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.designs.nested.sets import DrawnSets
from supercohort.reading.restriction import outside
from supercohort.reading.rows import RowNamer
from supercohort.reading.sets import people_who_vary
from supercohort.reading.table import Field
from supercohort.roles import Roles


def matched_sets(
    drawn: DrawnSets, keep: Flags, columns: Mapping[str, Column], roles: Roles, name_row: RowNamer
) -> tuple[MatchedSets, list[Note]]:
    """This outcome's sets, among the people who are kept. `columns` and `name_row` are theirs."""
    listing, course = drawn.listing, drawn.courses[0]
    serves = drawn.serves[0] & drawn.represents_outcome
    places = np.flatnonzero(serves[listing.number] & keep[listing.person])
    people, number = listing.person[places], listing.number[places]
    case = listing.case[places] & course.event[people]
    followed = drawn.time[number] - (0 if course.entry is None else course.entry[people])
    person = (keep.cumsum() - 1)[people]
    own, notes = {}, []
    for name in roles.formula.variables:
        field = drawn.fields[name].take(places)
        if name not in roles.added and (count := people_who_vary(field, person)):
            own[name] = _by_place(name, field, person, case, columns, roles, name_row)
            message = (
                "People have different values of '{variable}' in different sets. `conditional` "
                "uses each set's own, and everything else the first."
            )
            notes.append(Note("values_by_set", message, count=count, variable=name))
    for name, width in roles.matching.items():
        if width is not None and name in roles.formula.variables and name not in roles.added:
            message = (
                "Controls were drawn round their case's '{variable}', so its coefficient in "
                "`conditional` only adjusts the others. Do not report it as a hazard ratio."
            )
            notes.append(Note("caliper_coefficient", message, variable=name))
    if roles.added:
        terms = (f"strata({n})" if roles.matching[n] is None else n for n in roles.added)
        message = "To allow for the matching, all but `conditional` add {terms}."
        notes.append(Note("adjusted_for_matching", message, terms=" + ".join(terms)))
    count, rows = int(serves.sum()), drawn.rows[places]
    return MatchedSets(person, number, case, count, followed, own, roles.added, rows), notes


def _by_place(
    name: str,
    field: Field,
    person: Ints,
    case: Flags,
    columns: Mapping[str, Column],
    roles: Roles,
    name_row: RowNamer,
) -> Column:
    """Cleaned as the person's own value was."""

    def name_place(place: int) -> str:
        return f"a row of the person in {name_row(int(person[place]))}"

    variable, declared = columns[name].variable, roles.declared(name)
    if declared.range and not declared.has_limit:
        field = field.without(outside(name, field, declared.range))
    column = typed_column(name, field, roles, name_place)
    if variable.levels:
        return column.recoded(variable)
    if column.variable.levels:  # these few happen to be 0 or 1
        column = Column(variable, field.values)
    if name in roles.logged:
        checks.check_positive(column, name_place)
    for piece in (piece for piece in roles.transforms if piece.variable == name):
        checks.within_domain(column, piece, name_place)
    if field.batches is not None and (declared.batch or name in roles.within_plates):
        stratum, unweighted = np.zeros_like(person), SamplingDesign(extent="unweighted")
        design = Design(case, stratum, ("all",), ~case, {name: ~case}, (), unweighted)
        column = find_levelling(column, field.batches, design, roles, name_place)[0].apply(column)
    if scaling := variable.scaling:
        groups = {group: columns[group].take(person) for group in scaling.within}
        column = standardized(column, scaling, groups)
    return column
