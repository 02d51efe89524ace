"""From the user's data to the people who could be assayed. No biomarker is read."""

from dataclasses import replace
from typing import Any

import numpy as np

from supercohort.cleaning.clean import select_people, typed_columns
from supercohort.cleaning.exclusions import Sieve
from supercohort.cleaning.model_terms import build_model
from supercohort.config.cleaning import CleaningSettings
from supercohort.config.study import DesignSettings, Draw
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.selection import Roster
from supercohort.designs.columns import MAX_STRATA, members_of_any
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula
from supercohort.reading import outcome
from supercohort.reading.named_levels import find_levels
from supercohort.reading.read import check_columns, read_table
from supercohort.reading.rows import refuse_rows, row_namer
from supercohort.reading.table import Table
from supercohort.roles import Roles


def read_roster(source: Any, settings: CleaningSettings) -> Roster:
    """If `design.subcohort` is a column, it marks a subcohort to top up."""
    given = _low_cost_roles(settings)
    undrawn = DesignSettings(expensive=settings.design.expensive, subcohort=Draw(draw=1))
    roles = replace(given, settings=given.settings.model_copy(update={"design": undrawn}))
    _check_low_cost(source, roles)
    table = read_table(source, given.request(given.wanted()), settings.cohort)
    event, notes = outcome.read_event(table.fields[settings.cohort.event], settings.cohort)
    sieve = Sieve(event)
    time, entry = select_people(sieve, table, roles)
    ids, kept = table.row_numbers if table.ids is None else table.ids, np.flatnonzero(sieve.keep)
    if event[kept].all() or not event[kept].any():
        raise InputError(
            f"{'Everyone' if event[kept].any() else 'Nobody'} has the event in "
            f"'{settings.cohort.event}'. Check cohort.event and cohort.event_value."
        )
    nobody, stratum = np.zeros(len(kept), dtype=bool), np.zeros(len(kept), dtype=np.intp)
    design = Design(event[kept], stratum, ("all",), nobody, {}, ())
    fields = {name: table.fields[name].take(kept) for name in roles.wanted()}
    columns, _, doubts = typed_columns(fields, design, roles, row_namer(table, kept))
    model = build_model(roles.submodel or roles.formula, columns, design)
    cohort = Cohort(
        ids[kept], time, entry, design.event, stratum, ("all",), nobody, columns, (), model, model
    )
    notes += [*table.notes, *sieve.notes, *doubts]
    if entry is None:
        notes += outcome.doubt_no_entry(time, design.event, settings.cohort)
    if left_out := int(np.count_nonzero(sieve.eligible & ~sieve.keep)):
        message = (
            "The analysis of '{event}' would exclude {number:people} for a missing or implausible "
            "value. They keep an average chance, in case that changes."
        )
        notes.append(Note("risk_unknown", message, event=settings.cohort.event, number=left_out))
    rows = sieve.listed
    roster = Roster(
        ids[rows], sieve.eligible[rows], event[rows], np.flatnonzero(sieve.keep[rows]), cohort,
        tuple(notes),
    )  # fmt: skip
    if not given.subcohort_columns:
        return roster
    members = members_of_any(table.fields, given)
    if settings.design.probability is None:
        return replace(roster, members=members[rows], stratum=_strata(table, given)[rows])
    chances = _earlier_chances(table, settings.design.probability, members, sieve.eligible & ~event)
    return replace(roster, members=members[rows], chances=chances[rows])


def _low_cost_roles(settings: CleaningSettings) -> Roles:
    expensive, formula = set(settings.design.expensive), parse_formula(settings.formula)
    terms = [term for term in formula.terms if expensive.isdisjoint(p.variable for p in term)]
    variables = {name: v for name, v in settings.variables.items() if name not in expensive}
    submodel = settings.submodel
    return Roles(
        settings.model_copy(update={"variables": variables}),
        replace(formula, terms=tuple(terms)),
        None if submodel is None else parse_formula(submodel, "supersample.submodel"),
    )


def _check_low_cost(source: Any, roles: Roles) -> None:
    cohort, expensive = roles.settings.cohort, roles.settings.design.expensive
    if name := next((name for name in roles.wanted() if name in expensive), None):
        raise InputError(
            f"'{name}' is expensive, but the config uses it where everyone needs a value: in "
            "strata(), cohort.restrict or supersample.submodel. Take it out there."
        )
    check_columns(source, filter(None, [cohort.time, cohort.event]), cohort)
    try:
        check_columns(source, [*roles.predictors, *roles.ranged], cohort)
    except InputError as error:
        raise InputError(
            f"{error} If it is a biomarker still to be assayed, list it in design.expensive."
        ) from None


def _strata(table: Table, roles: Roles) -> Ints:
    """Those whose stratum is not known form one of their own."""
    stratum = np.zeros(len(table.row_numbers), dtype=np.intp)
    for name in roles.settings.design.strata:
        levels = find_levels(name, table.fields[name], MAX_STRATA)
        codes = np.nan_to_num(levels.codes(table.fields[name].values) + 1).astype(np.intp)
        stratum = np.unique(stratum * (MAX_STRATA + 1) + codes, return_inverse=True)[1]
    return stratum


def _earlier_chances(table: Table, name: str, members: Flags, needed: Flags) -> Floats:
    chances, key = table.fields[name].values, f"design.probability: '{name}'"
    remedy = "A top-up needs everyone's chance in the first draw, whether they were drawn or not."
    refuse_rows(needed & np.isnan(chances), table.where, f"{key} is empty", remedy)
    outside = needed & ~members
    if outside.any() and not chances[outside].any():
        raise InputError(f"{key} is 0 for everyone outside the subcohort. {remedy}")
    impossible = np.where(members, (chances <= 0) | (chances > 1), (chances < 0) | (chances >= 1))
    problem = f"{key} is outside 0 to 1, or is 0 for a member or 1 for a non-member,"
    refuse_rows(needed & impossible, table.where, problem, "Correct it.")
    return np.where(needed, chances, 0)
