"""From the user's data to the clean cohort."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from supercohort.cleaning import checks
from supercohort.cleaning.batches import (
    doubt_balance,
    find_levelling,
    find_plates,
)
from supercohort.cleaning.columns import check_imputable, doubt_values, typed_column
from supercohort.cleaning.exclusions import Sieve, apply_exclusions
from supercohort.cleaning.headers import check_unread_names
from supercohort.cleaning.miscoding import check_coding
from supercohort.cleaning.model_terms import build_model
from supercohort.cleaning.set_values import matched_sets
from supercohort.cleaning.shared import Shared, Units
from supercohort.cleaning.standardize import (
    find_scaling,
    standardized,
    with_equal_leverage,
)
from supercohort.cleaning.unknowns import describe_unknowns
from supercohort.config.cleaning import CleaningSettings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cleaned import Cleaned
from supercohort.core.cohort import Cohort
from supercohort.core.estimability import check_model
from supercohort.core.model import Model
from supercohort.core.notes import Note
from supercohort.core.variables import Column, regrouped
from supercohort.cox.times import merge_close_times
from supercohort.designs.chances import AssayChances
from supercohort.designs.columns import has_every_assay
from supercohort.designs.design import Design
from supercohort.designs.nested.sets import adjusted_for_matching, dates_as_years, read_sets
from supercohort.designs.registry import could_not_be_drawn, find_draw, refuse_unnamed_subcohort
from supercohort.designs.unlisted_strata import check_subcohort_is_random
from supercohort.errors import InputError
from supercohort.reading import outcome
from supercohort.reading.columns.missing import unused_codes
from supercohort.reading.read import read_table
from supercohort.reading.rows import RowNamer, row_namer
from supercohort.reading.stacking import STUDY
from supercohort.reading.table import Field, Table
from supercohort.roles import Roles, find_roles

Columns = dict[str, Column]


def clean(source: Any, settings: CleaningSettings, shared: Shared | None = None) -> Cleaned:
    """`source` is a path, a data frame, a study's `ReadAhead`, or None for the config's file."""
    shared = shared or Shared()
    roles = find_roles(settings, shared.drawn_for)
    wanted = roles.wanted()
    table = read_table(source, roles.request(wanted), settings.cohort)
    check_unread_names(source, roles)
    refuse_unnamed_subcohort(source, settings)
    if not len(table.row_numbers):
        raise InputError("The data has no rows. Check cohort.file.")
    drawn = read_sets(table, roles) if settings.design.nested else None
    roles = adjusted_for_matching(roles, drawn) if drawn else roles
    event, notes = outcome.read_event(table.fields[settings.cohort.event], settings.cohort)
    notes += unused_codes(table.notes, wanted, settings.cohort)
    unit = outcome.time_unit(table.fields, settings.cohort)
    roles = find_plates(table.fields, roles)
    sieve = Sieve(event)
    time, entry = select_people(sieve, table, roles, shared.lacking)
    kept = np.flatnonzero(sieve.keep)
    rows = sieve.keep if sieve.exclusions else slice(None)
    draw = find_draw(table, roles, sieve, drawn)
    assayed = has_every_assay(table.fields, roles, draw)[rows]
    design = AssayChances(draw, kept, event[rows], settings.design.mask).design(assayed)
    # Popped one by one, so that a large cohort is never in memory twice.
    fields = {name: table.fields.pop(name).take(rows) for name in wanted}
    other_cases = draw.any_case[rows] & ~design.event
    checks.check_sample(design, roles, sieve.exclusions, other_cases)
    notes += [
        *check_coding(fields, replace(design, subcohort=draw.marked[rows]), roles, other_cases),
        *outcome.doubt_day_numbers(fields, settings.cohort),
    ]
    competing, counted = outcome.read_competing(fields, design.event, settings.cohort)
    notes += counted
    notes += [*sieve.notes, *_zero_times(time), *design.notes, *checks.check_strata(design)]
    if entry is None:
        notes += outcome.doubt_no_entry(time, design.event, settings.cohort)
    fields |= dates_as_years(fields, roles)
    columns, unmasked, doubts = typed_columns(fields, design, roles, row_namer(table, kept))
    notes += doubts
    notes += check_subcohort_is_random(
        design, _factors(columns, table, kept, roles), _numbers(columns, time, entry, roles)
    )
    _standardize(columns, unmasked, design, roles, shared.units)
    model = build_model(roles.formula, columns, design, shared.units)
    sets = None
    if drawn:
        sets, doubts = matched_sets(drawn, sieve.keep, columns, roles, row_namer(table, kept))
        notes += doubts
    cohort = Cohort(
        ids=(table.row_numbers if table.ids is None else table.ids)[rows],
        time=time,
        entry=entry,
        event=design.event,
        stratum=design.stratum,
        stratum_names=design.stratum_names,
        subcohort=design.subcohort,
        columns=columns,
        expensive=roles.expensive,
        model=model,
        submodel=_submodel(model, columns, design, roles),
        own_subcohorts=design.subcohorts if len(roles.subcohort_columns) > 1 else {},
        unmasked=unmasked,
        competing=competing,
        design=design.sampling,
        sets=sets,
    )
    notes += [*check_model(cohort), *describe_unknowns(cohort, roles)]
    cohort, set_aside = _without_stray_assays(cohort, other_cases)
    every_note = (*table.notes, *notes, *set_aside)
    for_scan = draw if len(draw.cases) > 1 or draw.chances is not None else None
    return Cleaned(cohort, len(event), kept, tuple(sieve.exclusions), every_note, unit, for_scan)


def _without_stray_assays(cohort: Cohort, other_cases: Flags) -> tuple[Cohort, list[Note]]:
    """Hide the assays outside the sample, which imputation would take for a random sample."""
    columns, whole, notes = dict(cohort.columns), dict(cohort.unmasked), []
    for name in cohort.expensive:
        assayed = ~columns[name].missing
        stray = assayed & ~cohort.event & ~cohort.counted_assays(assayed, name)
        if stray.any():
            whole.setdefault(name, columns[name])
            columns[name] = columns[name].only(~stray)
        if count := int(np.count_nonzero(stray & ~other_cases)):
            message = (
                "Values of '{variable}' outside the sample were set aside, as those people may "
                "have been assayed for a reason. If they are another outcome's cases, list it in "
                "`outcomes` to use them."
            )
            notes.append(Note("assays_set_aside", message, count=count, variable=name))
    return replace(cohort, columns=columns, unmasked=whole), notes


def sift(table: Table, roles: Roles, lacking: Flags | None = None) -> Sieve:
    """The cases, and the people whom `clean` would keep."""
    cohort = roles.settings.cohort
    if roles.settings.design.nested:
        roles = adjusted_for_matching(roles, read_sets(table, roles))
    sieve = Sieve(outcome.read_event(table.fields[cohort.event], cohort)[0])
    select_people(sieve, table, find_plates(table.fields, roles), lacking)
    return sieve


def select_people(
    sieve: Sieve, table: Table, roles: Roles, lacking: Flags | None = None
) -> tuple[Floats, Floats | None]:
    """Apply every exclusion. Returns the exit and entry times of those who remain."""
    settings = roles.settings.cohort
    time, entry = outcome.read_follow_up(table.fields, settings)
    apply_exclusions(sieve, table, roles)
    if name := roles.settings.design.probability:
        reason = f"no chance of being sampled, as {name} is 0"
        sieve.exclude(reason, could_not_be_drawn(table.fields, roles))
    kept = np.flatnonzero(sieve.keep)
    time, entry = merge_close_times(time[kept], None if entry is None else entry[kept])
    outcome.check_follow_up(time, entry, settings, row_namer(table, kept))
    if entry is not None:
        never_at_risk = np.zeros_like(sieve.keep)
        never_at_risk[kept] = time == entry
        sieve.exclude("exit equal to entry", never_at_risk, "Check cohort.time and cohort.entry.")
    if lacking is not None:
        sieve.exclude("missing a variable of another model", lacking)
    stay = sieve.keep[kept]
    return time[stay], None if entry is None else entry[stay]


def _zero_times(time: Floats) -> Iterator[Note]:
    if count := int(np.count_nonzero(time == 0)):
        message = "Kept {number:people} with zero follow-up, at risk at time 0 only."
        yield Note("zero_follow_up", message, number=count)


def typed_columns(
    fields: dict[str, Field], design: Design, roles: Roles, name_row: RowNamer
) -> tuple[Columns, Columns, list[Note]]:
    """The visible columns, the whole ones behind those that are masked, and doubts about them."""
    settings = roles.settings.design
    names = dict.fromkeys((*roles.predictors, *roles.groups))
    columns, doubts = {}, list[Note]()
    plates = {name: fields[name].batches for name in roles.expensive}
    for name in names:
        field = fields.pop(name)
        columns[name] = typed_column(name, field, roles, name_row)
        doubts += doubt_values(columns[name], field, roles)
    for name in roles.groups:
        checks.check_forms_groups(columns[name])
    for name in roles.logged:
        checks.check_positive(columns[name], name_row)
    unmasked = {name: columns[name] for name in roles.expensive if settings.mask}
    for name in roles.expensive:
        subcohort = design.subcohorts[name]
        if settings.kind(roles.settings.cohort) == "to draw":
            checks.check_complete_for_draw(columns[name], design.event)
        if settings.mask:
            columns[name] = columns[name].only(subcohort | design.event)
        checks.check_measured(columns[name], subcohort, design.event)
        if (batches := plates[name]) is not None:
            doubts += doubt_balance(columns[name], batches, design, roles)
            if roles.declared(name).batch or name in roles.within_plates:
                levelling, levelled = find_levelling(
                    columns[name], batches, design, roles, name_row
                )
                columns[name] = levelling.apply(columns[name])
                doubts += levelled
                if name in unmasked:
                    unmasked[name] = levelling.apply(unmasked[name])
    for piece in roles.transforms:
        for held in (columns, unmasked):
            if piece.variable in held:
                held[piece.variable] = checks.within_domain(held[piece.variable], piece, name_row)
    for name in roles.predictors:
        checks.check_varies(columns[name])
        check_imputable(columns[name], name_row, name in roles.logged)
    return columns, unmasked, doubts


def _factors(columns: Columns, table: Table, kept: Ints, roles: Roles) -> dict[str, Ints]:
    """The low-cost variables with levels that everyone has, and the study of stacked files."""
    factors = {
        name: column.values.astype(np.intp)
        for name, column in columns.items()
        if column.variable.levels and name not in roles.expensive and not column.unknown.any()
    }
    if table.studies:
        factors[STUDY] = np.searchsorted(
            np.cumsum([size for _, size in table.studies]), kept, "right"
        )
    return factors


def _numbers(
    columns: Columns, time: Floats, entry: Floats | None, roles: Roles
) -> dict[str, Floats]:
    """Likewise those without levels, and the times."""
    numbers = {
        name: column.values
        for name, column in columns.items()
        if not column.variable.levels and name not in roles.expensive and not column.unknown.any()
    }
    cohort = roles.settings.cohort
    times = {cohort.entry: entry, cohort.time: time}
    return numbers | {name: t for name, t in times.items() if name and t is not None}


def _standardize(
    columns: Columns, unmasked: Columns, design: Design, roles: Roles, units: Units
) -> None:
    """In place. What the mask hid gets the scaling of the visible values, and never informs it."""
    for name in roles.predictors:
        if roles.declared(name).standardize is not False:
            if name in units.scalings:
                scaling = regrouped(units.scalings[name], units.groups, columns)
            else:
                scaling = find_scaling(columns[name], roles.within(name), columns, design)
            if name in roles.within_plates:
                scaling = replace(scaling, plates=roles.declared(name).within)
            column = with_equal_leverage(columns[name], scaling.within, columns, design)
            columns[name] = standardized(column, scaling, columns)
            if name in unmasked:
                unmasked[name] = standardized(unmasked[name], scaling, columns)


def _submodel(model: Model, columns: Columns, design: Design, roles: Roles) -> Model:
    if roles.submodel:
        return build_model(roles.submodel, columns, design)
    low_cost = [term for term in model.terms if set(roles.expensive).isdisjoint(term.variables)]
    return Model(tuple(low_cost), model.strata)
