"""Which design a config describes. Each is a function that reads the file into a `Draw`."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from supercohort.config.cleaning import CleaningSettings
from supercohort.config.study import CohortSettings
from supercohort.core.arrays import Flags, Ints
from supercohort.core.draw import Draw
from supercohort.designs.columns import members_of_any
from supercohort.designs.everyone import everyone_assayed
from supercohort.designs.nested.chances import matched_controls
from supercohort.designs.nested.sets import DrawnSets, holds_only_sets
from supercohort.designs.outcomes import Outcomes, read_outcomes
from supercohort.designs.own_chances import own_chances, without_chance
from supercohort.designs.sampled_groups import with_sampled_groups
from supercohort.designs.subcohort import new_subcohort, random_subcohort
from supercohort.designs.unknown_size import subcohort_of_unknown_size
from supercohort.errors import InputError
from supercohort.reading.outcome import read_event
from supercohort.reading.read import ReadAhead, open_studies, read_table
from supercohort.reading.table import Expect, Field, Table
from supercohort.roles import Roles, find_roles

# By `DesignSettings.kind`. The flags are the people from whom the draw was made.
SUBCOHORT_DESIGNS: dict[str, Callable[[Table, Roles, Outcomes, Flags], Draw]] = {
    "random": random_subcohort,
    "own chances": own_chances,
    "unknown size": subcohort_of_unknown_size,
    "to draw": new_subcohort,
    "everyone": everyone_assayed,
}

_SUBCOHORT_NAME = re.compile(r"(i[ns][_. ]?)?(sub[_. ]?co(h(ort)?)?|sub|sc)", re.IGNORECASE)


class Selection(Protocol):
    """Whom cleaning keeps. Flags are by row read."""

    listed: Flags  # one row for each person in the file
    eligible: Flags  # those inside cohort.restrict
    keep: Flags  # those whom no exclusion touches
    excluded: list[Ints]  # the people of each exclusion


def find_draw(table: Table, roles: Roles, people: Selection, sets: DrawnSets | None) -> Draw:
    """`sets` are those of a nested sample.

    A whole cohort's subcohort may have been drawn from the eligible people alone. The size of a
    cohort that is not in the file, though, is its size before any restriction.
    """
    settings, outcomes = roles.settings, read_outcomes(table.fields, roles)
    if sets or roles.subcohort_columns:
        outcomes = with_sampled_groups(outcomes, table.fields, roles)
    if sets:
        return matched_controls(sets, table.fields, roles, outcomes, people.keep, people.excluded)
    kind = settings.design.kind(settings.cohort)
    among = people.eligible if settings.cohort.size is None else people.listed
    among = people.keep if kind == "to draw" else among
    among = np.all([among, *(table.fields[name].filled for name in settings.design.strata)], axis=0)
    if settings.design.probability:
        among &= ~could_not_be_drawn(table.fields, roles)
    return SUBCOHORT_DESIGNS[kind](
        table, roles, outcomes._replace(cases=outcomes.cases & among), among
    )


def could_not_be_drawn(fields: Mapping[str, Field], roles: Roles) -> Flags:
    """The people whose chance in `design.probability` was 0."""
    return without_chance(fields, _cases_of_any(fields, roles), roles)


def holds_only_sample(
    source: Any, settings: CleaningSettings, outcomes: tuple[CohortSettings, ...] = ()
) -> bool:
    """Whether everyone in the file was drawn or is a case. It reads no other columns."""
    roles = find_roles(settings, outcomes)
    if settings.design.nested:
        return holds_only_sets(source, roles)
    if not roles.subcohort_columns:
        return False
    events = [own.event for own in roles.outcomes]
    wanted: dict[str, Expect] = dict.fromkeys((*roles.subcohort_columns, *events), "levels")
    fields = read_table(source, roles.request(wanted), settings.cohort).fields
    unknown = np.any([~fields[name].filled for name in events], axis=0)
    return bool((_cases_of_any(fields, roles) | members_of_any(fields, roles) | unknown).all())


def refuse_unnamed_subcohort(
    source: Any, settings: CleaningSettings, outcomes: tuple[CohortSettings, ...] = ()
) -> None:
    """In a file of the sample alone everyone was assayed too, but its plain Cox fit is biased."""
    if settings.design.kind(settings.cohort) != "everyone" or isinstance(source, ReadAhead):
        return
    header = open_studies(source, settings.cohort)[0].cohort.header
    for name in filter(_SUBCOHORT_NAME.fullmatch, header.names):
        design = settings.design.model_copy(update={"subcohort": name})
        try:
            is_sample = holds_only_sample(
                source, settings.model_copy(update={"design": design}), outcomes
            )
        except InputError:  # the column holds no marks
            continue
        if is_sample:
            raise InputError(
                f"Everyone in the file is a case or is marked in '{name}', so it seems to hold a "
                f"case-cohort sample. Set design.subcohort to '{name}', and cohort.size to the "
                "size of the cohort."
            )


def _cases_of_any(fields: Mapping[str, Field], roles: Roles) -> Flags:
    return np.any([read_event(fields[own.event], own)[0] for own in roles.outcomes], axis=0)
