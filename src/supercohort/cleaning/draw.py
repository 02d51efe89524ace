"""How the sample was drawn. Each design is a module; this one picks it."""

from collections.abc import Mapping

from supercohort.cleaning.chances import with_chances, without_chance
from supercohort.cleaning.design import Design
from supercohort.cleaning.exclusions import Sieve
from supercohort.cleaning.roles import Roles
from supercohort.cleaning.rows import RowNamer
from supercohort.cleaning.sample_alone import (
    doubt_listed_cases,
    doubt_whole,
    with_size,
    without_size,
)
from supercohort.cleaning.subcohort_cases import restore_subcohort_cases
from supercohort.core.arrays import Floats
from supercohort.reading.table import Field


def exclude_undrawable(sieve: Sieve, fields: Mapping[str, Field], roles: Roles) -> None:
    if name := roles.settings.design.probability:
        reason = f"no chance of being sampled, as {name} is 0"
        sieve.exclude(reason, without_chance(fields, sieve.event, roles))


def as_drawn(
    design: Design,
    fields: Mapping[str, Field],
    time: Floats,
    unlisted: Mapping[str, float],
    roles: Roles,
    name_row: RowNamer,
    chances_of_assay: bool = False,
) -> Design:
    """With its `sampling`. `unlisted` is what `unlisted_shares` found before the exclusions."""
    if roles.settings.design.nested:
        return design
    design = doubt_whole(design, roles)
    if roles.settings.design.probability:
        return with_chances(design, fields, roles, name_row, chances_of_assay)
    if roles.settings.cohort.size == "unknown":
        return without_size(design, roles)
    if unlisted:
        design = restore_subcohort_cases(with_size(design, unlisted), fields, time)
        return doubt_listed_cases(design)
    return restore_subcohort_cases(design, fields, time) if roles.subcohort_columns else design
