"""The choice of one variable's flexible model, and the note that states it."""

from collections.abc import Sequence

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.options import ChainOptions
from supercohort.imputation.families.logistic import Logistic
from supercohort.imputation.flexible.continuous import ContinuousModel
from supercohort.imputation.flexible.discrete import DiscreteModel, build_discrete
from supercohort.imputation.flexible.form import choose_form
from supercohort.imputation.flexible.margin import Grid, Ranges, find_margin
from supercohort.imputation.flexible.two_part import TwoPartModel, find_spike
from supercohort.imputation.predictors import is_logged
from supercohort.imputation.target import Target, censoring

FlexibleModel = ContinuousModel | DiscreteModel | TwoPartModel

_OWN_RESIDUALS = 30  # in MICE, so many cases, and so many non-cases, keep their residuals apart


def choose_model(
    people: Cohort,
    target: Target,
    options: ChainOptions,
    design: Floats,
    weights: Floats,
    for_margin: Floats,
) -> FlexibleModel:
    """The last three are of the fitted people. `for_margin` makes them stand for the cohort."""
    fitted, selection = np.arange(len(people))[target.fitted], target.model.selection
    values = target.values[fitted]
    if target.variable.levels:
        return build_discrete(selection, target.model.family, design, values, weights)
    spike = None if target.censored.any() else find_spike(values, len(design))
    if spike is None:
        return _continuous(people, target, options, fitted, design, weights, for_margin)
    others = values != spike
    whether = build_discrete(selection, Logistic(), design, 1.0 - others, weights)
    amount = _continuous(
        people,
        target,
        options,
        fitted[others],
        design[:, others],
        weights[others],
        for_margin[others],
    )
    return TwoPartModel(spike, others, whether, amount)


def _continuous(
    people: Cohort,
    target: Target,
    options: ChainOptions,
    fitted: Ints,
    design: Floats,
    weights: Floats,
    for_margin: Floats,
) -> ContinuousModel:
    name, known = target.variable.name, ~np.isnan(target.values)
    above, below = censoring(people.columns[name], target.scale)
    low, high = (np.where(known, target.values, end)[fitted] for end in (above, below))
    asked = options.scales.get(name)
    positive = is_logged(people, name) or asked == "log"
    margin = find_margin(low, high, for_margin, target.variable.bounds, positive)
    scales = ["log", "linear", "scores"] if positive else ["linear", "log", "scores"]
    if margin.values[0] <= 0:
        scales.remove("log")
    ridge, weights = target.model.ridge, weights / weights.mean()
    form = choose_form(
        margin, margin.ranges(low, high), [asked] if asked else scales, design, weights, ridge
    )
    groups = people.event.astype(np.intp)
    if options.is_compatible or np.bincount(groups[fitted], minlength=2).min() < _OWN_RESIDUALS:
        groups[:] = 0
    ranges = None
    if target.censored.any() or groups.any():
        first, after = margin.ranges(above[target.rows], below[target.rows])
        first = first.clip(max=len(margin.values) - 1)
        ranges = Ranges(first, np.maximum(after, first + 1))
    return ContinuousModel(
        selection=target.model.selection,
        ridge=ridge,
        margin=margin,
        form=form,
        grid=Grid(form.latent),
        fitted_groups=groups[fitted],
        groups=groups[target.rows],
        ranges=ranges,
    )


def describe_model(name: str, model: FlexibleModel, labels: Sequence[str]) -> Note:
    """`labels` are those of all the predictors."""
    names = [labels[int(np.flatnonzero(row)[-1])] for row in model.selection]
    factors = [tuple(dict.fromkeys(names[j] for j, _, _ in term)) for term in model.terms]
    terms = dict.fromkeys(
        f"a curve in {own[0]}" if len(own) == 1 else "an interaction of {} and {}".format(*own)
        for own in factors
    )
    message = "{variable} is imputed {how}. Beside linear terms, its model has {terms}."
    further = ", ".join(terms) or "none"
    return Note("covariate_model", message, variable=name, how=model.describe(), terms=further)
