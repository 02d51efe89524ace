"""The posterior of a covariate model's parameters.

A parameter vector holds the coefficients of each linear predictor in turn, then the extras. The
design's first row is the intercept, and the others are centred and scaled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.linear import inverse_root, weighted_gram
from supercohort.imputation.families.base import Conditional, Derivatives, Family

# parameters -> (log likelihood, score, information)
Objective = Callable[[Floats], tuple[float, Floats, Floats]]

_MAX_STEPS = 200
_MAX_HALVINGS = 30


@dataclass(frozen=True)
class Posterior:
    """The normal approximation."""

    mode: Floats
    root: Floats  # as in `inverse_root`
    converged: bool = True

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.mode + rng.standard_normal(len(self.root)) @ self.root


@dataclass(frozen=True)
class LinearPosterior(Posterior):
    """Exact, for linear regression. `root` leaves out the log SD, which is drawn first."""

    df: float = 1.0

    def draw(self, rng: np.random.Generator) -> Floats:
        inflation = (self.df / rng.chisquare(self.df)) ** 0.5
        parameters = self.mode + rng.normal(0, inflation, len(self.root)) @ self.root
        parameters[-1] += np.log(inflation)
        return parameters


def linear_posterior(
    design: Floats, values: Floats, ridge: float, weights: Floats | None = None
) -> LinearPosterior:
    """Flat priors, or with `ridge` a normal prior on the slopes in units of the residual SD."""
    people = len(values) if weights is None else max(weights.sum(), len(design) + 1)
    if weights is not None:
        design, values = design * np.sqrt(weights), values * np.sqrt(weights)
    penalty = np.full(len(design), ridge)
    penalty[0] = 0
    root = inverse_root(design @ design.T + np.diag(penalty))
    coefficients = (root @ (design @ values)) @ root
    residual = values - coefficients @ design
    df = people - (1 if ridge else len(design))
    sd = max(((residual @ residual + penalty @ coefficients**2) / df) ** 0.5, 1e-8 * values.std())
    padded = np.zeros((len(design), len(design) + 1))
    padded[:, :-1] = sd * root
    return LinearPosterior(np.append(coefficients, np.log(sd)), padded, df=df)


def conditional(family: Family, parameters: Floats, design: Floats) -> Conditional:
    size = family.width * len(design)
    return Conditional(parameters[:size].reshape(family.width, -1) @ design, parameters[size:])


def observed_objective(
    family: Family, design: Floats, values: Floats, weights: Floats | None = None
) -> Objective:
    return partial(
        _observed, family, design, values, np.ones(len(values)) if weights is None else weights
    )


def _observed(
    family: Family, design: Floats, values: Floats, weights: Floats, parameters: Floats
) -> tuple[float, Floats, Floats]:
    derivatives = family.observed(conditional(family, parameters, design), values)
    return sum_over_people(derivatives, design, weights, family.width)


def sum_over_people(
    derivatives: Derivatives, design: Floats, weights: Floats, width: int
) -> tuple[float, Floats, Floats]:
    """From derivatives in each person's linear predictors and extras, to those in the vector."""
    score, information = derivatives.score * weights, derivatives.information * weights
    k = len(design)
    split = width * k
    total = np.empty((split + len(score) - width,) * 2)
    for a in range(width):
        rows = slice(a * k, (a + 1) * k)
        for b in range(a + 1):
            columns = slice(b * k, (b + 1) * k)
            total[rows, columns] = total[columns, rows] = weighted_gram(design, information[a, b])
        total[split:, rows] = information[a, width:] @ design.T
    total[:split, split:] = total[split:, :split].T
    total[split:, split:] = information[width:, width:].sum(axis=-1)
    gradient = np.concatenate([(score[:width] @ design.T).ravel(), score[width:].sum(axis=-1)])
    return float(weights @ derivatives.log_likelihood), gradient, total


def normal_posterior(
    objective: Objective, start: Floats, precision: Floats, tolerance: float
) -> Posterior:
    """Climb to the mode under independent normal priors, until within `tolerance` squared SDs."""

    def penalised(parameters: Floats) -> tuple[float, Floats, Floats]:
        value, score, information = objective(parameters)
        pull = precision * parameters
        return value - float(pull @ parameters) / 2, score - pull, information + np.diag(precision)

    parameters = start
    value, score, information = penalised(parameters)
    for _ in range(_MAX_STEPS):
        root = _positive_root(information)
        step = (root @ score) @ root
        if step @ score < tolerance:
            return Posterior(parameters + step, root)
        for _ in range(_MAX_HALVINGS):
            trial = penalised(parameters + step)
            if trial[0] >= value:
                break
            step /= 2
        else:
            break
        parameters = parameters + step
        value, score, information = trial
    return Posterior(parameters, root, converged=False)


def _positive_root(information: Floats) -> Floats:
    try:
        return inverse_root(information)
    except np.linalg.LinAlgError:  # a collapsed likelihood need not be concave far from its mode
        values, vectors = np.linalg.eigh(information)
        return (vectors / np.sqrt(np.maximum(np.abs(values), 1e-8 * values.max()))).T
