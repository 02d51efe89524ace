"""Everything that the chains of one analysis share, prepared once."""

from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Rows
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.options import ChainOptions
from supercohort.core.variables import Column, Variable
from supercohort.errors import InputError
from supercohort.imputation.covariate_model import CovariateModel, build_covariate_model
from supercohort.imputation.families.normal import Normal
from supercohort.imputation.families.registry import FAMILIES
from supercohort.imputation.predictors import Predictors, build_predictors, imputation_scale
from supercohort.imputation.scale import Scale

_FEWEST_MEASURED = 5


@dataclass(frozen=True)
class Target:
    """A variable to impute."""

    variable: Variable
    scale: Scale
    values: Floats  # on that scale; NaN in `rows`
    rows: Rows  # missing or censored
    limits: Floats | None  # of `rows`, as in `Conditional`
    block: slice  # its rows in the matrix of predictors
    fitted: Rows  # the people who fit its model
    donors: Floats  # their measured values, from which the chains start
    model: CovariateModel
    refit: bool  # whether anything in that fit is imputed
    matched: bool
    unmeasured: Rows | None  # the people whom collapsed SMC-FCS integrates over


@dataclass(frozen=True)
class Problem:
    people: Cohort
    options: ChainOptions
    predictors: Floats  # with a placeholder for every unknown value
    targets: tuple[Target, ...]
    notes: tuple[Note, ...]


def prepare(
    people: Cohort, auxiliary: tuple[str, ...], hazard: Floats, options: ChainOptions
) -> Problem:
    """`hazard` is the whole cohort's Nelson-Aalen estimate, a predictor in MICE."""
    outcome = {"the event": people.event.astype(float), "the cumulative hazard": hazard}
    names = tuple(dict.fromkeys((*people.model.variables, *people.expensive, *auxiliary)))
    scales = {name: imputation_scale(people, name, options.scales.get(name)) for name in names}
    predictors = build_predictors(people, scales, outcome if options.imputer == "mice" else {})
    notes: list[Note] = []
    targets = tuple(
        _target(people, name, scales[name], predictors, options, notes)
        for name in predictors.blocks
    )
    return Problem(people, options, predictors.matrix, targets, tuple(notes))


def _target(
    people: Cohort,
    name: str,
    scale: Scale,
    predictors: Predictors,
    options: ChainOptions,
    notes: list[Note],
) -> Target:
    column, block = people.columns[name], predictors.blocks[name]
    matched = name in options.matched
    if matched and (column.variable.kind == "categorical" or column.censored.any()):
        raise InputError(
            f"variables.{name}.impute_with: pmm cannot impute unordered levels or values below a "
            "detection limit. Remove impute_with."
        )
    unknown, missing = column.unknown, column.missing
    collapsed = options.imputer == "smcfcs" and _uses_all_measured(people, name, options)
    fitted = _fitting_rows(people, name, missing, options, notes)
    values, rows = scale.forward(column.values), _as_rows(unknown)
    donors = values[fitted & ~unknown]
    _check_donors(column, donors)
    limits = _limits(column, scale)
    family = Normal() if matched else FAMILIES[column.variable.kind](column)
    model, model_notes = build_covariate_model(
        name,
        family,
        predictors.matrix,
        predictors.labels,
        np.delete(np.arange(len(predictors.matrix)), block),
        # Only measurements can show which predictors are estimable and whether they separate.
        values if limits is None else np.where(column.censored, limits, values),
        _as_rows(fitted & ~missing),
        rows,
    )
    notes.extend(model_notes)
    return Target(
        variable=column.variable,
        scale=scale,
        values=values,
        rows=rows,
        limits=None if limits is None else limits[rows],
        block=block,
        fitted=_as_rows(fitted),
        donors=donors,
        model=model,
        refit=bool((fitted & predictors.incomplete).any()),
        matched=matched,
        unmeasured=_as_rows(missing) if collapsed and missing.any() else None,
    )


def _uses_all_measured(people: Cohort, name: str, options: ChainOptions) -> bool:
    # The supersample is drawn on the low-cost variables, so only the subcohort represents those.
    return options.fit_on == "measured" and name in people.expensive


def _fitting_rows(
    people: Cohort, name: str, missing: Flags, options: ChainOptions, notes: list[Note]
) -> Flags:
    if _uses_all_measured(people, name, options):
        return ~missing
    subcohort = people.own_subcohorts.get(name, people.subcohort)
    if options.imputer == "smcfcs":
        # With its imputed values, so that failures may depend on the outcome.
        return subcohort
    if (people.event & people.columns[name].unknown).any():
        message = (
            f"Some cases lack {name}, and a subcohort holds too few cases to learn their values "
            "from, so the measured cases join it in fitting that model."
        )
        notes.append(Note("cases_in_fit", message))
        return (subcohort | people.event) & ~missing
    return subcohort & ~missing


def _check_donors(column: Column, donors: Floats) -> None:
    name = column.variable.name
    if len(donors) < _FEWEST_MEASURED:
        raise InputError(
            f"'{name}' cannot be imputed: only {len(donors)} people in the subcohort have a value. "
            "Check design.subcohort and cohort.missing_codes, or take it out."
        )
    if not column.variable.levels and np.ptp(donors) == 0:
        raise InputError(
            f"'{name}' cannot be imputed: it is constant in the subcohort. Take it out."
        )


def _limits(column: Column, scale: Scale) -> Floats | None:
    if column.limits is None or not column.censored.any():
        return None
    return np.where(column.censored, scale.forward(column.limits), np.inf)


def _as_rows(members: Flags) -> Rows:
    """A slice where possible, since that indexes without copying."""
    rows = np.flatnonzero(members)
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return slice(int(rows[0]), int(rows[-1]) + 1)
    return rows
