"""Predictions for the whole cohort from a linear regression among the measured."""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.inference.efficient.study import TwoPhase

_FEWEST_IN_GROUP = 20  # smaller strata share an intercept
_RIDGE = 1e-8  # of each predictor's variance: only settles collinear ones


class Regression(NamedTuple):
    predictions: Floats  # outcomes by everyone, as non-cases
    event_effect: Floats  # what being a case adds to each outcome
    residuals: Floats  # outcomes by the people who fitted it


def regress(
    study: TwoPhase,
    rows: Ints,
    outcomes: Floats,
    *,
    auxiliary: bool = False,
    on_event: bool = True,
    weights: Floats | None = None,
) -> Regression:
    """On the low-cost columns, entry and Cox strata; with `auxiliary`, on sampling strata too."""
    groups = _groups(study, rows, auxiliary)
    own, weights = groups[rows], np.ones(len(rows)) if weights is None else weights
    counts = np.maximum(np.bincount(own, weights, groups.max() + 1), 1e-300)
    # Another outcome's cases may differ from the unmeasured as much as this one's do.
    kinds = [study.sampling.certain[rows]] if study.sampling.certain.any() else []
    kinds.append(study.event[rows])
    predictors = np.vstack([study.covariates(rows, auxiliary), np.array(kinds) * on_event])

    def means(values: Floats) -> Floats:
        return np.array([np.bincount(own, row * weights, len(counts)) for row in values]) / counts

    centred = (predictors - means(predictors)[:, own]) * np.sqrt(weights)
    lengths = np.linalg.norm(centred, axis=1)
    lengths[lengths <= 1e-10 * np.linalg.norm(predictors, axis=1)] = np.inf
    centred /= lengths[:, None]
    gram = centred @ centred.T + _RIDGE * np.eye(len(centred))
    slopes = np.linalg.solve(gram, centred @ (outcomes * np.sqrt(weights)).T).T / lengths
    residuals = outcomes - slopes @ predictors
    intercepts = means(residuals)
    predictions = intercepts[:, groups]
    for chunk in study.chunks():
        predictions[:, chunk] += slopes[:, : -len(kinds)] @ study.covariates(chunk, auxiliary)
    return Regression(predictions, slopes[:, -1], residuals - intercepts[:, own])


def _groups(study: TwoPhase, rows: Ints, sampling_strata: bool) -> Ints:
    codes = np.zeros(len(study), np.intp)
    if study.baseline_strata is not None:
        codes = np.unique(study.baseline_strata, return_inverse=True)[1]
    if sampling_strata:
        codes = codes * (study.stratum.max() + 1) + study.stratum
    counts = np.bincount(codes[rows], minlength=codes.max() + 1)
    small = counts < _FEWEST_IN_GROUP
    # The small ones join the largest unless they are enough for an intercept of their own.
    shared = counts.argmax() if counts[small].sum() < _FEWEST_IN_GROUP else small.argmax()
    return np.unique(np.where(small, shared, np.arange(len(counts))), return_inverse=True)[1][codes]
