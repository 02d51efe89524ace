"""The exact conditional likelihood of matched sets: that of their cases, given their number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.linear import independent_columns, weighted_gram
from supercohort.cox.likelihood import Point
from supercohort.cox.newton import FitError, maximise


class _Moments(NamedTuple):
    """Over every choice of the cases, in proportion to its risk, and summed over sets."""

    log_total: float
    mean: Floats  # of the sum of the chosen columns
    variance: Floats


class ConditionalLikelihood:
    """`number` counts the sets from 0 and ascends. Each set has a case and a control."""

    def __init__(self, number: Ints, case: Flags) -> None:
        self.number, self.case = number, case
        self.sizes, cases = np.bincount(number), np.bincount(number[case])
        self.starts = self.sizes.cumsum() - self.sizes
        self._shares = (cases / self.sizes)[number]
        self._single = cases == 1
        self._several = {int(k): np.flatnonzero(cases == k) for k in np.unique(cases[cases > 1])}

    def centred(self, x: Floats) -> Floats:
        return x - (np.add.reduceat(x, self.starts, axis=1) / self.sizes)[:, self.number]

    def at(self, x: Floats, coefficients: Floats) -> Point:
        predictor = coefficients @ x
        highest = np.maximum.reduceat(predictor, self.starts)
        risk = np.exp(predictor - highest[self.number])
        totals = np.add.reduceat(risk, self.starts)
        chances = risk * (self._single / totals)[self.number]
        value = predictor[self.case].sum() - (np.log(totals) + highest) @ self._single
        score = x @ (self.case - chances)
        for moments in self._of_several(x, predictor):
            value, score = value - moments.log_total, score - moments.mean
        return Point(coefficients, float(value), score, chances, totals, self._shares)

    def information(self, x: Floats, point: Point) -> Floats:
        means = np.add.reduceat(x * point.risk, self.starts, axis=1)
        information = weighted_gram(x, point.risk) - means @ means.T
        for moments in self._of_several(x, point.coefficients @ x):
            information += moments.variance
        return information

    def _of_several(self, x: Floats, predictor: Floats) -> list[_Moments]:
        return [
            _choices(x, predictor, self.starts[sets], self.sizes[sets], cases)
            for cases, sets in self._several.items()
        ]


def _choices(x: Floats, predictor: Floats, starts: Ints, sizes: Ints, cases: int) -> _Moments:
    """Member by member: a choice of k leaves the newcomer out, or adds them to a choice of k - 1.

    The arrays are by set and k. Mixing the moments of those two kinds cannot overflow.
    """
    logs = np.full((len(starts), cases + 1), -np.inf)
    logs[:, 0] = 0
    means = np.zeros((*logs.shape, len(x)))
    variances = np.zeros((*means.shape, len(x)))
    for member in range(sizes.max()):
        sets = np.flatnonzero(sizes > member)
        rows, most = starts[sets] + member, min(member + 1, cases)
        fewer, same = (sets, slice(most)), (sets, slice(1, most + 1))
        joined = logs[fewer] + predictor[rows, None]
        logs[same] = np.logaddexp(logs[same], joined)
        share = np.exp(joined - logs[same])[..., None]
        step = means[fewer] + x[:, rows].T[:, None] - means[same]
        between = (1 - share[..., None]) * step[..., None] * step[..., None, :]
        variances[same] += share[..., None] * (variances[fewer] - variances[same] + between)
        means[same] += share * step
    return _Moments(logs[:, -1].sum(), means[:, -1].sum(axis=0), variances[:, -1].sum(axis=0))


def informative(number: Ints, case: Flags) -> Flags:
    """The places in sets that have both a case and a control."""
    sizes, cases = np.bincount(number), np.bincount(number, case)
    return ((cases > 0) & (cases < sizes))[number]


def fit_conditional(
    x: Floats, number: Ints, case: Flags, names: Sequence[str]
) -> tuple[Floats, Floats]:
    """The coefficients and their covariance: NaN for a term that the sets leave no variation in."""
    rows = np.flatnonzero(informative(number, case))
    if not len(rows):
        raise FitError("No matched set has both a case and a control with every variable measured.")
    rows = rows[np.argsort(number[rows], kind="stable")]
    likelihood = ConditionalLikelihood(np.unique(number[rows], return_inverse=True)[1], case[rows])
    x = x[:, rows] - x[:, rows[:1]]
    within = likelihood.centred(x)
    kept = independent_columns(within @ within.T, np.einsum("jn,jn->j", x, x))
    if not len(kept):
        raise FitError("No term varies within the matched sets. Check design.nested.set.")
    found, root, _ = maximise(likelihood, within[kept], [names[j] for j in kept])
    coefficients, covariance = np.full(len(x), np.nan), np.full((len(x), len(x)), np.nan)
    coefficients[kept], covariance[np.ix_(kept, kept)] = found, root.T @ root
    return coefficients, covariance
