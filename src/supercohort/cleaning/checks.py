"""What the data alone reveals: designs and variables that cannot support the analysis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Exclusion
from supercohort.core.notes import Note
from supercohort.core.phrases import people
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.formula.calls import Piece
from supercohort.reading.rows import RowNamer, refuse_rows
from supercohort.roles import Roles


def check_sample(
    design: Design, roles: Roles, exclusions: list[Exclusion], other_cases: Flags
) -> None:
    event, settings = design.event, roles.settings
    largest = max(exclusions, key=lambda exclusion: exclusion.people, default=None)
    after = f" after excluding {people(largest.people)} ({largest.reason})" if largest else ""
    if not event.any():
        raise InputError(
            f"There are no events in '{roles.settings.cohort.event}'{after}. Check cohort.event "
            "and cohort.event_value."
        )
    if event.all():
        raise InputError(
            f"Everyone has the event{after}. Give the whole cohort, and check cohort.event."
        )
    if settings.cohort.size is not None or settings.design.kind(settings.cohort) == "everyone":
        return
    if not (design.subcohort | event | other_cases).all():
        return
    if largest and largest.reason.startswith("missing") and largest.people > largest.cases:
        remedy = "If that variable was measured only in the sample, add it to design.expensive."
    else:
        remedy = (
            "Set cohort.size to the size of the cohort, or to 'unknown'. Better, give the whole "
            "cohort. If this is one in which everyone was assayed, remove design.subcohort."
        )
    raise InputError(
        f"Everyone{after} is a case or in the subcohort, so the data holds only the case-cohort "
        f"sample, with no pool to weight it to. {remedy}"
    )


def check_strata(design: Design) -> Iterator[Note]:
    if design.sampling.weights is not None or design.sampling.extent == "unweighted":
        return  # no weight comes from counting a stratum's members
    names = design.stratum_names
    counts = np.bincount(design.stratum[design.subcohort & ~design.event], minlength=len(names))
    for count, name in zip(counts, names, strict=True):
        if count == 0:
            merge = "Merge it with another in design.strata, or leave it out by cohort.restrict."
            raise InputError(
                f"Stratum '{name}' has no subcohort member who is not a case, so nobody stands "
                f"for its non-cases. {merge if len(names) > 1 else 'Check design.subcohort.'}"
            )
        if count == 1:
            yield Note(
                "lone_subcohort_member",
                "Stratum '{variable}' has one subcohort non-case, too few to estimate its sampling "
                "variance. Merge it with another stratum in design.strata.",
                "warning",
                variable=name,
            )


def check_complete_for_draw(column: Column, event: Flags) -> None:
    """Some failed assays are fine. A file in which most people were never measured is not."""
    unmeasured = column.missing & ~event
    if 2 * np.count_nonzero(unmeasured) > np.count_nonzero(~event):
        raise InputError(
            f"design.subcohort.draw needs a complete cohort, but '{column.variable.name}' is "
            "missing for most people. Name the column that marks the subcohort instead."
        )


def check_forms_groups(column: Column) -> None:
    if not column.variable.levels:
        name = column.variable.name
        raise InputError(
            f"'{name}' forms groups, in strata() or standardize.within, but is also used as a "
            f"number. Set variables.{name}.type to categorical."
        )


def check_positive(column: Column, name_row: RowNamer) -> None:
    name = column.variable.name
    if column.variable.levels:
        return  # refused with its term
    refuse_rows(
        column.at_limits <= 0,
        name_row,
        f"log({name}) needs positive values, but '{name}' is zero or negative",
        f"Set variables.{name}.detection_limit if the value is below the assay's limit, or list "
        f"it in cohort.missing_codes. For true zeros, write log({name} + 1).",
    )


def within_domain(column: Column, piece: Piece, name_row: RowNamer) -> Column:
    """With bounds that keep its imputed values where the piece's root or log is defined."""
    variable = column.variable
    assert piece.transform is not None
    if variable.levels:
        return column  # refused with its term
    values, edge = column.at_limits, -piece.transform.shift
    has_room = values > edge
    if piece.transform.kind == "sqrt":
        has_room |= column.values == edge
    refuse_rows(
        ~has_room & ~column.missing,
        name_row,
        f"'{piece.label}' is undefined, as '{variable.name}' is too low",
        "Correct the value, or list it in cohort.missing_codes.",
    )
    # The log runs off to infinity at its edge, so stop at 0, or halfway from the lowest value.
    lowest = float(np.nanmin(values))
    stops_at_zero = lowest >= 0 and (column.limits is None or np.nanmin(column.limits) > 0)
    low = 0.0 if stops_at_zero else (lowest + edge) / 2
    bounds = max(variable.bounds[0], low), variable.bounds[1]
    return replace(column, variable=replace(variable, bounds=bounds))


def check_varies(column: Column) -> None:
    name = column.variable.name
    if not np.fmin.reduce(column.values) < np.fmax.reduce(column.values):
        if column.censored.any():
            raise InputError(
                f"'{name}' has fewer than two different values within its limits. Check that "
                f"variables.{name}.detection_limit and upper_limit are in the unit of its values, "
                "or take it out of the model."
            )
        raise InputError(
            f"'{name}' is constant: it has fewer than two different known values among the people "
            "analysed. Take it out of the model."
        )


def check_measured(column: Column, subcohort: Flags, event: Flags) -> None:
    """An expensive variable needs values on both sides of the comparison."""
    measured = ~column.missing
    for group, members in {"sampled non-case": subcohort & ~event, "case": event}.items():
        if not (measured & members).any() and (event.any() or group != "case"):
            raise InputError(
                f"'{column.variable.name}' is not measured in any {group}. Check the keys of "
                "`design`, or take the variable out of the model."
            )
