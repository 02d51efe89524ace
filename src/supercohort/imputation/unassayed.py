"""Which assayed cases stand for the cases that lack an assay, and with what weights.

A case who was drawn with the chance p stands for 1 / p - 1 undrawn ones. So a case who was drawn
for certain, such as for having died of one particular cause, says nothing about the others. But a
chance that follows the predictors does no harm, and that part of the weights is evened out.
"""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.imputation.chances import effective
from supercohort.imputation.covariate_model import standardise
from supercohort.imputation.families.base import expit
from supercohort.imputation.flexible.selection import build_case_model
from supercohort.imputation.flexible.terms import choose_terms, with_terms

_MANY = 0.5  # of the cases; a sweep repeats about this share of the last one's error
_EVEN = 0.95  # the effective share of the cases, above which their weights hardly differ
_UNEXPLAINED = 0.2  # share of the variance left by predictors that settle who is certain
_LEAST_ODDS = 1e-4  # no weight is exactly zero, which the covariate models would divide by


class UnassayedCases(NamedTuple):
    """By person."""

    lacking: Flags  # the cases who lack an expensive variable of the model
    weights: Floats  # of the cases who stand for them, and 0 for anyone else
    expected: Floats  # in proportion to that weight's mean among cases with these predictors


def unassayed_cases(people: Cohort, predictors: Floats) -> UnassayedCases | None:
    """None if the Cox model of all the cases serves: their weights are even, and few lack a value.

    Also None if most cases who have one variable lack another, so that few could stand for others.
    """
    lacking = _lacking(people)
    complete = people.event & people.drawn & ~lacking
    if not lacking.any() or not complete.any():
        return None
    weights = case_weights(people, predictors)
    weights = effective(np.where(complete, 1.0 if weights is None else weights, 0.0))
    if weights[complete].mean() > _EVEN:
        cases = people.event.sum()
        most = max(people.columns[name].missing[people.event].sum() for name in _assays(people))
        if most <= _MANY * cases or 2 * complete.sum() < cases - most:
            return None
    expected = _fitted_share(weights / weights.max(), people.event, predictors)
    return UnassayedCases(lacking, weights, expected)


def case_weights(people: Cohort, predictors: Floats) -> Floats | None:
    """By person, of the drawn cases. None unless their chances are known to differ."""
    known, drawn = people.design.known_weights(len(people)), people.event & people.drawn
    if not drawn.any() or not np.ptp(known[drawn]) > 0:
        return None
    certain, uncertain = drawn & (known <= 1), drawn & (known > 1)
    # A failed assay leaves a case to impute as well, however they were drawn.
    succeeded = max(1 - _lacking(people)[drawn].mean(), 1 / drawn.sum())
    odds = np.where(drawn, known / succeeded - 1, 0).clip(_LEAST_ODDS)
    weights = drawn * odds / _typical_odds(odds, uncertain, predictors)
    if certain.any():
        errors = (certain - _fitted_share(certain.astype(float), people.event, predictors))[
            people.event
        ]
        if (errors**2).mean() < _UNEXPLAINED * certain[people.event].var():
            weights[certain] = weights[uncertain].mean()
    return effective(weights)


def _assays(people: Cohort) -> list[str]:
    return [name for name in people.expensive if name in people.model.variables]


def _lacking(people: Cohort) -> Flags:
    return people.event & people.any_missing(_assays(people))


def _typical_odds(odds: Floats, drawn: Flags, predictors: Floats) -> Floats:
    """Among the undrawn cases with these predictors, whom the odds themselves weight up to."""
    design = _standardised(predictors, drawn) @ predictors
    logs, weights = np.log(odds[drawn]), odds[drawn] / odds[drawn].mean()
    design = with_terms(design, choose_terms(design[:, drawn], logs, weights))
    root = np.sqrt(weights)
    slopes = np.linalg.lstsq((design[:, drawn] * root).T, logs * root, rcond=1e-10)[0]
    return np.exp((slopes @ design).clip(logs.min(), logs.max()))


def _fitted_share(shares: Floats, cases: Flags, predictors: Floats) -> Floats:
    """For everyone, from a logistic regression among the cases."""
    selection, ones = _standardised(predictors, cases), np.ones(cases.sum())
    model = build_case_model(predictors[:, cases], selection, shares[cases], ones, np.ones(2), True)
    linear = model.first_fit.mode @ model.design(predictors)
    return expit(linear.clip(linear[cases].min(), linear[cases].max()))


def _standardised(predictors: Floats, among: Flags) -> Floats:
    return standardise(predictors[:, among], np.arange(len(predictors)), keep_collinear=False)[0]
