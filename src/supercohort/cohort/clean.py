"""From the user's data to the clean cohort."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from supercohort.cohort import checks, design, outcome
from supercohort.cohort.columns import check_imputable, take_field, typed_column
from supercohort.cohort.distribution import Population
from supercohort.cohort.exclusions import Sieve, apply_exclusions
from supercohort.cohort.formula.coding import build_model
from supercohort.cohort.preflight import check_unread_names
from supercohort.cohort.reading.read import read_table
from supercohort.cohort.reading.table import Field, Table
from supercohort.cohort.roles import Roles, find_roles
from supercohort.cohort.rows import Place, people, places
from supercohort.cohort.standardize import find_scaling, standardized
from supercohort.config.settings import Settings
from supercohort.config.study import Draw
from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Cleaned
from supercohort.core.cohort import Cohort
from supercohort.core.model import Model
from supercohort.core.notes import Note
from supercohort.core.variables import Column
from supercohort.cox.times import merge_close_times
from supercohort.errors import InputError

_NO_MODEL = Model(())


def clean(source: Any, settings: Settings) -> Cleaned:
    """`source` is a path, a data frame, or None for the config's file."""
    roles = find_roles(settings)
    wanted = roles.wanted()
    table = read_table(source, wanted, settings.cohort, roles.detection_limits(wanted))
    check_unread_names(source, roles)
    if not len(table.row_numbers):
        raise InputError("The data has no rows. Check cohort.file.")
    event, notes = outcome.read_event(table.fields[settings.cohort.event], settings.cohort)
    sieve = Sieve(event)
    time, entry = _select_people(sieve, table, roles)
    kept = np.flatnonzero(sieve.keep)
    rows = kept if sieve.exclusions else slice(None)
    # Popped one by one, so that a large cohort is never in memory twice.
    fields = {name: take_field(table.fields.pop(name), rows) for name in wanted}
    ids = (table.row_numbers if table.ids is None else table.ids)[rows]
    bare = Cohort(
        ids,
        time,
        entry,
        event[rows],
        kept,
        (),
        sieve.keep,
        {},
        roles.expensive,
        _NO_MODEL,
        _NO_MODEL,
    )
    cohort, design_notes = _with_design(bare, fields, roles)
    checks.check_sample(cohort.event, cohort.subcohort, roles, sieve.exclusions)
    cohort = _with_columns(cohort, fields, roles, places(table, kept))
    noncases = cohort.count_by_stratum(cohort.subcohort & ~cohort.event)
    design_notes += checks.check_strata(noncases.tolist(), cohort.stratum_names)
    cohort = _with_models(cohort, roles)
    notes += [*sieve.notes, *_zero_times(cohort), *design_notes]
    notes += [*checks.check_model(cohort), *checks.describe_values(cohort, roles)]
    return Cleaned(cohort, len(event), kept, tuple(sieve.exclusions), (*table.notes, *notes))


def _select_people(sieve: Sieve, table: Table, roles: Roles) -> tuple[Floats, Floats | None]:
    """Apply every exclusion. Returns the exit and entry times of those who remain."""
    settings = roles.settings.cohort
    time, entry = outcome.read_follow_up(table.fields, settings)
    apply_exclusions(sieve, table.fields, roles)
    kept = np.flatnonzero(sieve.keep)
    time, entry = merge_close_times(time[kept], None if entry is None else entry[kept])
    outcome.check_follow_up(time, entry, settings, places(table, kept))
    if entry is None:
        return time, None
    never_at_risk = np.zeros_like(sieve.keep)
    never_at_risk[kept] = time == entry
    sieve.exclude("exit equal to entry", never_at_risk, "Check cohort.time and cohort.entry.")
    return time[time > entry], entry[time > entry]


def _zero_times(cohort: Cohort) -> Iterator[Note]:
    if count := int(np.count_nonzero(cohort.time == 0)):
        message = f"Kept {people(count)} with zero follow-up, at risk at time 0 only."
        yield Note("zero_follow_up", message)


def _with_design(
    cohort: Cohort, fields: Mapping[str, Field], roles: Roles
) -> tuple[Cohort, list[Note]]:
    settings = roles.settings.design
    stratum, names = design.sampling_strata(fields, settings.strata, len(cohort))
    subcohorts, notes = design.find_subcohorts(fields, roles, stratum, names)
    several = len(roles.subcohort_columns) > 1
    union = np.any(list(subcohorts.values()), axis=0) if several else subcohorts[roles.expensive[0]]
    own = subcohorts if several else {}
    return replace(
        cohort, stratum=stratum, stratum_names=names, subcohort=union, own_subcohorts=own
    ), notes


def _with_columns(cohort: Cohort, fields: dict[str, Field], roles: Roles, place: Place) -> Cohort:
    settings = roles.settings.design
    names = dict.fromkeys((*roles.predictors, *roles.groups))
    columns = {name: typed_column(name, fields.pop(name), roles, place) for name in names}
    for name in roles.groups:
        if not columns[name].variable.levels:
            raise InputError(
                f"'{name}' forms groups, in strata() or standardize.within, but is also used as a "
                f"number. Set variables.{name}.type to categorical."
            )
    for name in roles.logged:
        checks.check_positive(columns[name], place)
    unmasked = {name: columns[name] for name in cohort.expensive if settings.mask}
    for name, subcohort in _subcohorts(cohort).items():
        if isinstance(settings.subcohort, Draw):
            design.check_complete_for_draw(columns[name], cohort.event)
        if settings.mask:
            columns[name] = design.masked(columns[name], subcohort | cohort.event)
    for name in roles.predictors:
        check_imputable(columns[name], place, name in roles.logged)
    return replace(cohort, columns=columns, unmasked=unmasked)


def _subcohorts(cohort: Cohort) -> dict[str, Any]:
    return cohort.own_subcohorts or dict.fromkeys(cohort.expensive, cohort.subcohort)


def _with_models(cohort: Cohort, roles: Roles) -> Cohort:
    """Fix the scalings, levels, knots and cut points, from the visible values alone."""
    population = Population(cohort.event, cohort.stratum, _subcohorts(cohort))
    columns: dict[str, Column] = cohort.columns
    for name, subcohort in population.subcohorts.items():
        checks.check_measured(columns[name], subcohort, cohort.event)
    for name in roles.predictors:
        checks.check_varies(columns[name])
        if (declared := roles.declared(name)).standardize is not False:
            scaling = find_scaling(columns[name], declared.within, columns, population)
            for held in (columns, cohort.unmasked):
                if name in held:
                    held[name] = standardized(held[name], scaling, columns)
    model = build_model(roles.formula, columns, population)
    if roles.submodel:
        submodel = build_model(roles.submodel, columns, population)
    else:
        terms = [t for t in model.terms if not set(t.variables) & set(cohort.expensive)]
        submodel = Model(tuple(terms), model.strata)
    return replace(cohort, model=model, submodel=submodel)
