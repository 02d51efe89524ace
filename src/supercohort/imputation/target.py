"""A variable to impute: its rows, their bounds, and the people and the model that impute it."""

from dataclasses import dataclass, replace

import numpy as np

from supercohort.core.arrays import Flags, Floats, Rows
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.options import ChainOptions
from supercohort.core.variables import Column, Variable
from supercohort.errors import InputError
from supercohort.imputation.chances import of_measured, of_members
from supercohort.imputation.covariate_model import CovariateModel, build_covariate_model
from supercohort.imputation.families.normal import Normal
from supercohort.imputation.families.registry import FAMILIES
from supercohort.imputation.predictors import Predictors
from supercohort.imputation.scale import Scale
from supercohort.imputation.unassayed import case_weights

_FEWEST_MEASURED = 5


@dataclass(frozen=True)
class Target:
    variable: Variable
    scale: Scale
    values: Floats  # on that scale; NaN in `rows`
    rows: Rows  # missing or censored
    censored: Flags  # of `rows`, like the next two, which are as in `Conditional`
    limits: Floats | None
    floors: Floats | None
    block: slice  # its rows in the matrix of predictors
    as_predictor: Scale | None  # from `values` to that row, if they differ
    fitted: Rows  # the people who fit its model
    weights: Floats | None  # theirs in the paper's model, if their chances differed
    donors: Floats  # their measured values, from which the chains start
    model: CovariateModel
    flexible: bool  # then `model` only gives the design and the penalty
    refit: bool  # whether anything in that fit is imputed
    matched: bool
    unmeasured: Rows | None  # the people whom collapsed SMC-FCS integrates over


def build_target(
    people: Cohort,
    name: str,
    scale: Scale,
    predictors: Predictors,
    options: ChainOptions,
    notes: list[Note],
) -> Target:
    """`scale` is the one on which it predicts. A flexible model draws it in the file's units."""
    column, block = people.columns[name], predictors.blocks[name]
    matched = name in options.matched
    if matched and (column.variable.kind == "categorical" or column.censored.any()):
        raise InputError(
            f"variables.{name}.impute_with: pmm cannot impute unordered levels or values beyond an "
            "assay's limit. Remove impute_with."
        )
    flexible = options.covariate_model == "flexible" and not matched
    unknown, missing, rows = column.unknown, column.missing, as_rows(column.unknown)
    fitted = _fitting_rows(people, name, options, flexible, notes)
    own_scale = replace(scale, log=False, scores=None) if flexible else scale
    values = own_scale.forward(column.values)
    donors = values[fitted & ~unknown]
    _check_donors(column, donors)
    collapsed = options.is_compatible and not flexible
    collapsed = collapsed and _uses_all_measured(people, name, options) and bool(missing.any())
    weights = None if flexible else fitting_weights(people, predictors, options)
    model, model_notes = build_covariate_model(
        name,
        Normal() if matched else FAMILIES[column.variable.kind](column),
        predictors.matrix,
        predictors.labels,
        np.delete(np.arange(len(predictors.matrix)), block),
        # Only measurements can show which predictors are estimable and whether they separate.
        scale.forward(column.at_limits),
        as_rows(fitted & ~missing),
        rows,
        weights,
    )
    notes.extend(model_notes)
    floors, limits = (end[rows] for end in _bounds(people, column, own_scale))
    feeds_back = [other for other in predictors.blocks if other != name or not flexible]
    return Target(
        variable=column.variable,
        scale=own_scale,
        values=values,
        rows=rows,
        censored=column.censored[rows],
        limits=limits if np.isfinite(limits).any() else None,
        floors=floors if np.isfinite(floors).any() else None,
        block=block,
        as_predictor=scale if flexible and (scale.log or scale.scores) else None,
        fitted=as_rows(fitted),
        weights=None if weights is None else weights[fitted],
        donors=donors,
        model=model,
        flexible=flexible,
        refit=bool((fitted & people.any_unknown(feeds_back)).any()),
        matched=matched,
        unmeasured=as_rows(missing) if collapsed else None,
    )


def assayed(people: Cohort) -> Flags:
    """The cases and subcohort members with any expensive variable measured."""
    lacking = np.all([people.columns[name].missing for name in people.expensive], axis=0)
    return people.drawn & ~lacking


def fitting_weights(people: Cohort, predictors: Predictors, options: ChainOptions) -> Floats | None:
    """By person, if those who fit a covariate model were drawn with unequal chances."""
    if options.is_compatible and options.fit_on == "subcohort":
        return of_members(people, predictors.complete)
    if not (evened := of_measured(people, predictors.complete)):
        return None
    # MICE imputes a case from the other cases, whereas SMC-FCS has a Cox model between them.
    if not options.is_compatible and (own := case_weights(people, predictors.complete)) is not None:
        return np.where(own > 0, own, evened.weights)
    return evened.weights


def _uses_all_measured(people: Cohort, name: str, options: ChainOptions) -> bool:
    # The supersample is drawn on the low-cost variables, so only the subcohort represents those.
    return options.fit_on == "measured" and name in people.expensive


def _fitting_rows(
    people: Cohort, name: str, options: ChainOptions, flexible: bool, notes: list[Note]
) -> Flags:
    measured = ~people.columns[name].missing
    subcohort = people.own_subcohorts.get(name, people.subcohort)
    if flexible and options.is_compatible:
        return measured & (assayed(people) if options.fit_on == "measured" else subcohort)
    if _uses_all_measured(people, name, options):
        return measured
    if options.is_compatible:
        # With its imputed values, so that failures may depend on the outcome.
        return subcohort
    if (people.event & people.columns[name].unknown).any():
        message = (
            "Some cases lack {variable}, and a subcohort holds too few cases to learn their values "
            "from, so the measured cases join it in fitting that model."
        )
        notes.append(Note("cases_in_fit", message, variable=name))
        return (subcohort | people.event) & measured
    return subcohort & measured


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


def censoring(column: Column, scale: Scale) -> tuple[Floats, Floats]:
    """By person, the limits that their value is known to lie above and below."""
    above, below = np.full(len(column.values), -np.inf), np.full(len(column.values), np.inf)
    if column.upper_limits is not None:
        above = np.fmax(above, scale.forward(column.upper_limits))
    if column.limits is not None:
        below = np.fmin(below, scale.forward(column.limits))
    return above, below


def _bounds(people: Cohort, column: Column, scale: Scale) -> tuple[Floats, Floats]:
    """Those limits, narrowed to the variable's range."""
    above, below = censoring(column, scale)
    if column.variable.kind != "continuous":  # a count's family keeps to its range
        return above, below
    ends = np.repeat(np.array(column.variable.bounds)[:, None], len(people), axis=1)
    if column.variable.scaling and scale.means is None:
        means, sds = column.variable.scaling.by_row(people.values, len(people))
        ends = (ends - means) / sds
    with np.errstate(divide="ignore"):
        low, high = np.log(ends.clip(0)) if scale.log else ends
    # A range that ends at a limit is the assay's own, and censored values lie beyond it.
    floors = above if (below <= low).any() else np.maximum(above, low)
    return floors, below if (above >= high).any() else np.minimum(below, high)


def as_rows(members: Flags) -> Rows:
    """A slice where possible, since that indexes without copying."""
    rows = np.flatnonzero(members)
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return slice(int(rows[0]), int(rows[-1]) + 1)
    return rows
