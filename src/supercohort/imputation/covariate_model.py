"""One variable's covariate model: its predictors, its priors and its fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints, Rows
from supercohort.core.linear import independent_columns
from supercohort.core.notes import Note
from supercohort.imputation.families.base import Conditional, Family
from supercohort.imputation.families.normal import Normal
from supercohort.imputation.posterior import (
    Objective,
    Posterior,
    linear_posterior,
    normal_posterior,
    observed_objective,
)

_ROWS_PER_COEFFICIENT = 5  # with fewer, the slopes get a ridge penalty
_VAGUE_SD = 30.0  # of a logit or log coefficient; only keeps the search finite
_SEPARATED_SD = 5.0  # a posterior this wide means that the data set no bound
_WEAK_SLOPE_SD = 2.5
_WEAK_INTERCEPT_SD = 5.0
_FIRST_TOLERANCE = 1e-4  # squared posterior SDs before the last Newton step
_REFIT_TOLERANCE = 0.1


@dataclass(frozen=True)
class CovariateModel:
    family: Family
    selection: Floats  # times the matrix of all predictors, gives the standardised design
    ridge: float  # precision of the slopes' prior; 0 when there is no penalty
    first_fit: Posterior  # at the starting values, which is final if nothing it uses is imputed

    def fit(
        self, design: Floats, values: Floats, weights: Floats | None, start: Floats
    ) -> Posterior:
        if isinstance(self.family, Normal):
            return linear_posterior(design, values, self.ridge, weights)
        return self.climb(observed_objective(self.family, design, values, weights), start)

    def climb(self, objective: Objective, start: Floats) -> Posterior:
        return normal_posterior(objective, start, self.precision(start), _REFIT_TOLERANCE)

    def precision(self, parameters: Floats) -> Floats:
        return _precision(self.family, len(self.selection), parameters, self.ridge)

    def predict(self, parameters: Floats, predictors: Floats) -> Conditional:
        width = self.family.width
        size = width * len(self.selection)
        coefficients = parameters[:size].reshape(width, -1) @ self.selection
        return Conditional(coefficients @ predictors, parameters[size:])


def build_covariate_model(
    name: str,
    family: Family,
    predictors: Floats,
    labels: Sequence[str],
    candidates: Ints,
    values: Floats,
    fitted: Rows,
    imputed: Rows,
    weights: Floats | None = None,
) -> tuple[CovariateModel, list[Note]]:
    """Choose among the `candidates` rows of `predictors`, and penalise if the data demand it."""
    values, notes = values[fitted], []
    weights = None if weights is None else weights[fitted]
    small = len(values) < _ROWS_PER_COEFFICIENT * family.width * len(candidates)
    selection, used = standardise(predictors[:, fitted], candidates, keep_collinear=small)
    design = selection @ predictors[:, fitted]
    if len(used) < len(candidates) and (
        lost := _lost(predictors, candidates, used, fitted, imputed)
    ):
        message = (
            "The model that imputes {variable} leaves out {predictors}: among the people who fit "
            "it, that is constant or collinear. Merge rare levels."
        )
        notes.append(
            Note(
                "predictor_dropped",
                message,
                "warning",
                variable=name,
                predictors=", ".join(labels[j] for j in lost),
            )
        )
    ridge = _estimate_ridge(family, design, values) if small and len(used) > 1 else 0.0
    fit = _first_fit(family, design, values, ridge, weights)
    if ridge:
        message = (
            "The model that imputes {variable} has a ridge penalty, as {number} people are few for "
            "{predictors_used} predictors. They come from model.formula and any "
            "imputation.auxiliary: use fewer."
        )
        notes.append(
            Note(
                "ridge_penalty",
                message,
                "warning",
                variable=name,
                number=len(values),
                predictors_used=len(used) - 1,
            )
        )
    elif not isinstance(family, Normal) and (wide := _separated(family, fit, len(used))).any():
        ridge = _WEAK_SLOPE_SD**-2
        fit = _first_fit(family, design, values, ridge, weights)
        # A predictor that everyone imputed shares, such as the event in MICE, does no harm.
        matters = wide[1:] & (np.ptp(predictors[used[1:]][:, imputed], axis=1) > 0)
        message = (
            "The model that imputes {variable} has a weak penalty, as its predictors separate its "
            "levels. Merge rare levels."
        )
        notes.append(
            Note(
                "separation",
                message,
                "warning" if matters.any() or wide[0] else "info",
                variable=name,
            )
        )
    return CovariateModel(family, selection, ridge, fit), notes


def standardise(predictors: Floats, candidates: Ints, keep_collinear: bool) -> tuple[Floats, Ints]:
    """The selection matrix, and the rows that it uses. The first candidate is the intercept."""
    rows = predictors[candidates[1:]]
    means = rows.mean(axis=1)
    centred = rows - means[:, None]
    gram = centred @ centred.T
    sds = np.sqrt(np.diag(gram) / rows.shape[1])
    kept = np.flatnonzero(sds > 1e-10 * np.abs(means))
    if not keep_collinear:
        kept = kept[independent_columns(gram[np.ix_(kept, kept)])]
    # Indicators keep their unit, so that a prior on a rare one means something.
    units = np.where(((rows == 0) | (rows == 1)).all(axis=1), 1.0, sds)[kept]
    used = np.concatenate([candidates[:1], candidates[1:][kept]])
    selection = np.zeros((len(used), len(predictors)))
    selection[np.arange(len(used)), used] = np.concatenate([[1], 1 / units])
    selection[1:, used[0]] = -means[kept] / units
    return selection, used


def _lost(
    predictors: Floats, candidates: Ints, used: Ints, fitted: Rows, imputed: Rows
) -> list[int]:
    """The unused predictors that would have told something about the people to impute."""
    everyone = np.hstack([predictors[:, fitted], predictors[:, imputed]])
    _, informative = standardise(everyone, candidates, keep_collinear=False)
    return sorted(set(informative.tolist()) - set(used.tolist()))


def _precision(family: Family, size: int, parameters: Floats, ridge: float) -> Floats:
    precision = np.full(len(parameters), family.extras_precision)
    coefficients = precision[: family.width * size].reshape(family.width, size)
    if isinstance(family, Normal):
        coefficients[:, 1:] = ridge * np.exp(-2 * parameters[-1])
    elif ridge:
        coefficients[:, 0], coefficients[:, 1:] = _WEAK_INTERCEPT_SD**-2, ridge
    else:
        coefficients[:] = _VAGUE_SD**-2
    return precision


def _first_fit(
    family: Family, design: Floats, values: Floats, ridge: float, weights: Floats | None = None
) -> Posterior:
    if isinstance(family, Normal):
        return linear_posterior(design, values, ridge, weights)
    intercepts, extras = family.start(values)
    coefficients = np.zeros((family.width, len(design)))
    coefficients[:, 0] = intercepts
    start = np.concatenate([coefficients.ravel(), extras])
    precision = _precision(family, len(design), start, ridge)
    objective = observed_objective(family, design, values, weights)
    return normal_posterior(objective, start, precision, _FIRST_TOLERANCE)


def _separated(family: Family, fit: Posterior, size: int) -> Flags:
    sds = np.linalg.norm(fit.root, axis=0)[: family.width * size]
    return (sds.reshape(family.width, size) > _SEPARATED_SD).any(axis=0)


def _estimate_ridge(family: Family, design: Floats, values: Floats) -> float:
    """The penalty that the marginal likelihood prefers, by MacKay's fixed point."""
    slopes = np.arange(family.width * len(design)).reshape(family.width, -1)[:, 1:].ravel()
    ridge = float(len(design))
    for _ in range(20):
        fit = _first_fit(family, design, values, ridge)
        precision = _precision(family, len(design), fit.mode, ridge)[slopes]
        determined = len(slopes) - precision @ (fit.root[:, slopes] ** 2).sum(axis=0)
        change = determined / max(precision @ fit.mode[slopes] ** 2, 1e-12)
        former, ridge = ridge, float(np.clip(ridge * change, _WEAK_SLOPE_SD**-2, 10 * len(values)))
        if abs(np.log(ridge / former)) < 0.05:
            break
    return ridge
