"""Weights that let the people with every low-cost value stand for the cohort.

Weights by cell alone would not do: if men lack a value more often than women, but only among the
non-cases, the complete records show an effect of sex that the cohort does not have.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.linear import inverse_root, weighted_gram
from supercohort.core.notes import Note
from supercohort.core.ranks import midranks

_MOST_LEVELS = 50  # of one variable; each takes a row as long as the cohort
_LEAST_OF_POOL = 0.1  # a smaller complete share cannot stand for a pool without the subcohort
_SLIM = 0.1  # of the group's mean chance of a complete record
_MOST_SLIM = 0.02  # of a group
_MAX_STEPS = 100
_TOLERANCE = 1e-10


class _Regression(NamedTuple):
    """A logistic one, of having a complete record."""

    rows: Ints  # in the cohort
    x: Floats
    complete: Flags
    chances: Floats
    covariance: Floats


class CompleteRecords:
    def __init__(self, cohort: Cohort, auxiliary: Auxiliary) -> None:
        self.present = present = has_low_cost(cohort)
        self.weights = np.ones(len(cohort))  # one over the chance of a complete record
        self._regressions = [
            _regress(rows, _predictors(cohort, auxiliary, rows), present[rows])
            for rows in map(np.flatnonzero, _groups(cohort, present))
            if 0 < np.count_nonzero(present[rows]) < len(rows)
        ]
        for fit in self._regressions:
            self.weights[fit.rows[fit.complete]] = 1 / fit.chances[fit.complete]

    def doubts(self) -> Iterator[Note]:
        """Weights cannot make up for people like whom hardly anyone is complete."""
        slim = [fit.chances < _SLIM * fit.complete.mean() for fit in self._regressions]
        if any(flags.mean() > _MOST_SLIM for flags in slim):
            message = (
                "Some kinds of people nearly always lack a low-cost value, so the complete records "
                "cannot stand for them, and the estimates without imputation may be biased. Take "
                "the variable out of model.formula, or leave those people out by cohort.restrict."
            )
            count = sum(int(flags.sum()) for flags in slim)
            yield Note("few_complete_records", message, "warning", count)

    def of_cohort(self, influence: Floats, rows: Ints) -> Floats:
        """Everyone's influence, from that of `rows` at fixed weights.

        People who lack a value have some too, through the weights, which lowers the variance.
        """
        if len(rows) == len(self.present):
            return influence
        everyone = np.zeros((len(influence), len(self.present)))
        everyone[:, rows] = influence
        for fit in self._regressions:
            slopes = (everyone[:, fit.rows] * (1 - fit.chances)) @ fit.x.T @ fit.covariance
            everyone[:, fit.rows] -= (slopes @ fit.x) * (fit.complete - fit.chances)
        return everyone

    def projections(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """`of_cohort` in factors: rows, whose influence loses `influence @ along.T @ onto`."""
        for fit in self._regressions:
            onto = fit.covariance @ fit.x * (fit.complete - fit.chances)
            yield fit.rows, fit.x * (1 - fit.chances), onto


def has_low_cost(cohort: Cohort) -> Flags:
    return ~cohort.any_missing(n for n in cohort.model.variables if n not in cohort.expensive)


def _groups(cohort: Cohort, present: Flags) -> list[Flags]:
    """Cases, subcohort and pool, as a study may chase the values of the people it assays."""
    count, pool = cohort.count_by_stratum, cohort.pool
    apart = pool & (count(pool & present) >= _LEAST_OF_POOL * count(pool))[cohort.stratum]
    return [cohort.event, ~cohort.event & ~apart, apart]


def _predictors(cohort: Cohort, auxiliary: Auxiliary, rows: Ints) -> Floats:
    """A constant, and what is known of all these people, standardised."""
    model = cohort.model
    names = [
        n for n in dict.fromkeys((*model.variables, *model.strata)) if n not in cohort.expensive
    ]
    columns = [cohort.columns[name] for name in names if not cohort.columns[name].missing.any()]
    entry = np.zeros(len(rows)) if cohort.entry is None else cohort.entry[rows]
    parts = [*_levels(cohort.stratum[rows]), *_curve(entry), *_curve(cohort.time[rows] - entry)]
    if cohort.competing is not None:
        parts.append(cohort.competing[rows])
    for column in (*columns, *auxiliary.columns.values()):
        values = column.at_limits[rows]
        if (gaps := np.isnan(values)).all():
            continue
        parts.append(gaps)
        if column.variable.levels:
            parts += _levels(values)
        else:
            parts += _curve(np.where(gaps, np.nanmedian(values), values))
    x = np.array([np.ones(len(rows)), *(part for part in parts if part.min() != part.max())])
    for row in x[1:]:
        row[:] = (row - row.mean()) / row.std()
    return x


def _levels(codes: Floats | Ints) -> Iterator[Flags]:
    """The commonest ones, less the first."""
    levels, counts = np.unique(codes, return_counts=True)
    return (codes == level for level in levels[np.argsort(-counts, kind="stable")[1:_MOST_LEVELS]])


def _curve(values: Floats) -> Iterator[Floats]:
    """A line and a bend. The bend is in normal scores, so that it follows no outlier."""
    yield values
    if np.ptp(values):
        yield ndtri(midranks(values) + 0.5) ** 2


def _regress(rows: Ints, x: Floats, complete: Flags) -> _Regression:
    """Standard normal priors on the slopes give a fit even if a whole level lacks the value."""
    precision = np.append(0.0, np.ones(len(x) - 1))

    def loss(coefficients: Floats) -> float:
        odds = coefficients @ x
        return (
            np.logaddexp(0, np.where(complete, -odds, odds)).sum() + precision @ coefficients**2 / 2
        )

    coefficients = np.zeros(len(x))
    coefficients[0] = np.log(complete.sum() / (~complete).sum())
    for _ in range(_MAX_STEPS):
        chances = expit(coefficients @ x)
        root = inverse_root(weighted_gram(x, chances * (1 - chances)) + np.diag(precision))
        covariance = root.T @ root
        score = x @ (complete - chances) - precision * coefficients
        step = covariance @ score
        if step @ score < _TOLERANCE:
            break
        ceiling = loss(coefficients) * (1 + _TOLERANCE)
        while loss(coefficients + step) > ceiling:
            step /= 2
        coefficients += step
    return _Regression(rows, x, complete, chances, covariance)
