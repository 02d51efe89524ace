"""Solving a block's score equations from the fit of the covariates alone.

A marker that gives any trouble is only reported as unsolved. The fit of one model at a time has
the safeguards, and the words, for those.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.cox.block.likelihood import BlockLikelihood, Efron, Points
from supercohort.cox.fit import CoxFit

_MAX_STEPS = 40
# In squared standard errors. One more step follows the search, and it shows that the search ended.
_TOLERANCE, _ENDED = 1e-7, 1e-8
_LONGEST = 2.0  # in anyone's linear predictor
_REFRESH = 4  # steps, after which the information is computed anew
_ALIASED = 1e-7
_MONOTONE = 1e3  # growth of a variance over the search
_WIDEST_RISKS = 1e8


@dataclass
class Weights:
    """Fixed weights. A subclass may let them depend on the relative risks."""

    events: Floats  # by case and marker
    in_risk: Floats  # by person and marker
    efron: Efron | None

    def at(self, likelihood: BlockLikelihood, relative_risk: Floats) -> Points:
        return likelihood.at(self.events, relative_risk * self.in_risk, self.efron)

    def take(self, markers: Flags) -> Self:
        efron = self.efron and Efron(*(part.compress(markers, 1) for part in self.efron))
        arrays = {k: v.compress(markers, 1) for k, v in vars(self).items() if type(v) is np.ndarray}
        return replace(self, efron=efron, **arrays)

    def resume(self, markers: np.ndarray, part: Self) -> None:
        """Take over what a search has learnt about these markers' weights."""


class Start(NamedTuple):
    coefficients: Floats
    information: Floats | None = None

    @classmethod
    def of(cls, fit: CoxFit) -> "Start":
        return cls(fit.coefficients, _inverted(fit.covariance))


class Solution(NamedTuple):
    coefficients: Floats  # terms by markers
    covariance: Floats  # the inverse information, markers by terms by terms
    points: Points
    solved: Flags

    def directions(self, likelihood: BlockLikelihood, markers: Floats) -> list[Floats]:
        """For each of the marker's columns, the values whose score residuals are its influence."""
        columns = range(len(likelihood.covariates), len(self.coefficients))
        return [likelihood.predictor(markers, self.covariance[:, k].T) for k in columns]


@np.errstate(all="ignore")  # whatever overflows is unsolved
def solve(likelihood: BlockLikelihood, markers: Floats, weights: Weights, start: Start) -> Solution:
    """Columns should be centred. `start` is of the covariates."""
    first = np.append(start.coefficients, np.zeros(len(markers)))
    coefficients = np.repeat(first[:, None], markers.shape[2], axis=1)
    points = weights.at(likelihood, np.exp(start.coefficients @ likelihood.covariates)[:, None])
    inverse = _inverted(likelihood.information(markers, points, start.information))
    first_variances = np.einsum("bjj->bj", inverse).copy()
    _search(likelihood, markers, weights, coefficients, inverse, likelihood.score(markers, points))
    points = weights.at(likelihood, np.exp(likelihood.predictor(markers, coefficients)))
    information, score = likelihood.information(markers, points), likelihood.score(markers, points)
    covariance = _inverted(information)
    step, variances = _times(covariance, score), np.einsum("bjj->bj", covariance)
    solved = np.abs((step * score).sum(axis=0)) < _ENDED
    solved &= ((variances > 0) & (variances < _MONOTONE * first_variances)).all(axis=1)
    # Against the columns' own size, since rounding is all that a constant one has for information.
    sizes = np.vstack([likelihood.covariates**2 @ points.expected, _squares(markers, points)])
    solved &= (variances * sizes.T < 1 / _ALIASED).all(axis=1)
    least = np.where(points.jumps != 0, points.denominators, np.inf).min(axis=0)
    solved &= points.risk.sum(axis=0) < _WIDEST_RISKS * least
    return Solution(coefficients + step, covariance, points, solved)


def _search(
    likelihood: BlockLikelihood,
    markers: Floats,
    weights: Weights,
    coefficients: Floats,
    inverse: Floats,
    score: Floats,
) -> None:
    """Broyden's method, in place. A marker stops at its own tolerance, whatever the others do."""
    active, part = np.arange(markers.shape[2]), weights
    moving = np.ones(len(active), dtype=bool)
    for count in range(1, _MAX_STEPS):
        step = _times(inverse, score)
        moving &= np.isfinite(step).all(axis=0)
        step = np.where(moving, step, 0)
        distance = np.abs((step * score).sum(axis=0))
        if distance.max() > 1:
            reach = np.abs(likelihood.predictor(markers, step)).max(axis=0)
            step /= np.where(distance > 1, np.maximum(reach / _LONGEST, 1), 1)
        coefficients[:, active] += step
        moving &= (distance > _TOLERANCE) | (count < 3)  # the weights take some steps to follow
        if not moving.any():
            break
        if 2 * moving.sum() <= len(moving):
            weights.resume(active, part)
            markers, part = markers.compress(moving, 2), part.take(moving)
            active, inverse, distance = active[moving], inverse[moving], distance[moving]
            step, score, moving = step[:, moving], score[:, moving], moving[moving]
        risk = np.exp(likelihood.predictor(markers, coefficients[:, active]))
        points = part.at(likelihood, risk)
        former, score = score, likelihood.score(markers, points)
        if count % _REFRESH == 0 and distance[moving].max() > 1e-3:
            inverse = _inverted(likelihood.information(markers, points))
        else:
            inverse = _updated(inverse, step, former, former - score)
    weights.resume(active, part)


def _updated(inverse: Floats, step: Floats, score: Floats, change: Floats) -> Floats:
    """So that it maps the score's change to the step, unless that would be a wild guess."""
    predicted, scale = _times(inverse, change), (step * score).sum(axis=0)
    # Weighing by the score makes the update independent of the columns' units.
    along, ratio = np.einsum("jb,bjk->bk", score, inverse), (score * predicted).sum(axis=0)
    factor = np.where((ratio > scale / 10) & (scale > 0), 1 / ratio, 0)
    return inverse + ((step - predicted) * factor).T[:, :, None] * along[:, None]


def _squares(markers: Floats, points: Points) -> Floats:
    return np.einsum("knb,knb,nb->kb", markers, markers, points.expected)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("bjk,kb->jb", matrices, vectors)


def _inverted(matrices: Floats) -> Floats:
    """NaN for any that is singular."""
    with suppress(np.linalg.LinAlgError):
        return np.asarray(np.linalg.inv(matrices), float)
    inverses = np.full_like(matrices, np.nan)
    for matrix, inverse in zip(matrices, inverses, strict=True):
        with suppress(np.linalg.LinAlgError):
            inverse[:] = np.linalg.inv(matrix)
    return inverses
