"""Notes on unknown values. Each must hold whether or not the run imputes."""

from collections.abc import Iterator

import numpy as np

from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.variables import Column
from supercohort.roles import Roles

_FEW_VALUES = 6
_MOST_CENSORED = 0.7


def describe_unknowns(cohort: Cohort, roles: Roles) -> Iterator[Note]:
    """What is unknown, beside the expensive variables outside the sample."""
    for name in roles.settings.design.expensive:
        if name not in cohort.expensive:
            message = (
                "'{variable}' is in design.expensive but not in the formula, so it is not used."
            )
            yield Note("unused_expensive", message, variable=name)
    incomplete = [name for name in roles.predictors if cohort.columns[name].unknown.any()]
    for name in incomplete:
        yield from _describe_column(cohort, roles, cohort.columns[name])
    is_complete = not set(incomplete) & set(cohort.model.variables)
    if cohort.is_whole and cohort.expensive and cohort.pool.any() and is_complete:
        yield Note(
            "nothing_to_impute",
            "The expensive variables are known for everyone, so nothing is imputed. Remove "
            "design.subcohort for the ordinary Cox fit, or set design.mask: true to study the "
            "method.",
            "warning",
        )


def _describe_column(cohort: Cohort, roles: Roles, column: Column) -> Iterator[Note]:
    name, missing = column.variable.name, column.missing
    for limits, where, stand_in in (
        (column.limits, "below the detection limit", "the limit over the square root of 2"),
        (column.upper_limits, "above the upper limit", "the limit"),
    ):
        if limits is not None and (count := int(np.count_nonzero(~np.isnan(limits)))):
            message = "'{variable}' is {where} for {number:people}. "
            message += "Any imputation keeps them there."
            scaled = any(piece.scaled and piece.variable == name for piece in roles.formula.pieces)
            if scaled or column.variable.scaling:
                message += " In its mean and SD, they count as {value}."
            yield Note(
                "censored", message, variable=name, where=where, number=count, value=stand_in
            )
    if name in cohort.expensive:
        sampled = (cohort.own_subcohorts.get(name, cohort.subcohort) | cohort.event) & cohort.drawn
        if count := int(np.count_nonzero(missing & sampled)):
            message = "'{variable}' is missing for {number:people} in its sample. "
            message += "Any imputation fills those too."
            yield Note("failed_assays", message, variable=name, number=count)
    elif count := int(np.count_nonzero(missing)):
        message = "'{variable}' is missing for {number:people}. Any imputation fills those values."
        yield Note("missing_low_cost", message, variable=name, number=count)
        if cohort.design.extent == "unweighted":
            message = (
                "'{variable}' cannot be imputed or weighted for in this design, so the estimates "
                "leave out the {number:people} who lack it. That biases them if cases and "
                "non-cases lack it for different reasons. Give the whole cohort to impute it."
            )
            yield Note("not_imputed", message, "warning", variable=name, number=count)
    yield from doubt_limits(column)
    yield from doubt_type(column, roles)


def doubt_limits(column: Column) -> Iterator[Note]:
    """A limit in another unit than the values censors nearly everyone."""
    name = column.variable.name
    censored, assayed = np.count_nonzero(column.censored), np.count_nonzero(~column.missing)
    if censored > _MOST_CENSORED * assayed:
        yield Note(
            "mostly_censored",
            "'{variable}' is beyond a limit for {share:.0%} of the people assayed. Check that "
            "variables.{variable}.detection_limit and upper_limit are in the unit of its values.",
            "warning",
            variable=name,
            share=censored / assayed,
        )


def doubt_type(column: Column, roles: Roles) -> Iterator[Note]:
    """Warn where a default would impute a variable as something that it probably is not."""
    name, kind, levels = column.variable.name, column.variable.kind, column.variable.levels
    declared = roles.declared(name)
    if kind == "continuous" and declared.type is None and _looks_like_codes(column):
        yield Note(
            "imputed_as_continuous",
            "'{variable}' takes only a few whole values, but any imputation treats it as "
            "continuous. Set variables.{variable}.type: categorical if they are codes, or count if "
            "they are not.",
            "warning",
            variable=name,
        )
    # The alphabet is seldom the order of an ordinal variable's words.
    worded = any(map(str.isalpha, "".join(levels)))
    alphabetical = len(levels) > 2 and worded and list(levels) == sorted(levels, key=str.casefold)
    if kind == "ordinal" and not declared.levels and alphabetical:
        yield Note(
            "alphabetical_order",
            "Any imputation takes the ordinal '{variable}' in the order {order}. Give the right "
            "order in variables.{variable}.levels.",
            "warning",
            variable=name,
            order=" < ".join(levels),
        )


def _looks_like_codes(column: Column) -> bool:
    known = column.values[~column.unknown]
    return np.array_equal(known, known.round()) and len(np.unique(known)) <= _FEW_VALUES
