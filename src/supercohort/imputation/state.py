"""The current values of one chain."""

from functools import cached_property

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.core.variables import as_predictors
from supercohort.imputation.collapsed import collapsed_objective
from supercohort.imputation.families.base import Parametric, Sampler
from supercohort.imputation.flexible.fits import FlexibleFits
from supercohort.imputation.posterior import Posterior, observed_objective
from supercohort.imputation.problem import Problem
from supercohort.imputation.target import Target
from supercohort.imputation.tilt import Tilt


class State:
    """With `plug_in`, parameters stay at their estimates instead of being drawn."""

    def __init__(self, problem: Problem, rng: np.random.Generator, plug_in: bool) -> None:
        self.problem, self.rng, self.plug_in = problem, rng, plug_in
        self.predictors = problem.predictors.copy()
        self.values: list[Floats] = []
        self.fits = [target.model.first_fit for target in problem.targets]
        self.notes: list[Note] = []
        for k, target in enumerate(problem.targets):
            # A variable that is its own predictor is kept once, as a view.
            own = len(target.variable.levels) <= 2 and not target.as_predictor
            self.values.append(self.predictors[target.block.start] if own else target.values.copy())
            self.store(k, _starting_values(target, rng))
        self._flexible = problem.flexible and FlexibleFits(
            problem.flexible, problem.targets, self.bootstrap, rng, plug_in
        )

    @cached_property
    def bootstrap(self) -> Floats:
        """The chain's Bayesian bootstrap weights, by person."""
        return self.draw_bootstrap()

    def draw_bootstrap(self) -> Floats:
        size = len(self.problem.people)
        return np.ones(size) if self.plug_in else self.rng.standard_exponential(size)

    def store(self, k: int, imputed: Floats) -> None:
        target = self.problem.targets[k]
        self.values[k][target.rows] = imputed
        if len(target.variable.levels) > 2:
            self.predictors[target.block, target.rows] = as_predictors(target.variable, imputed)
        elif target.as_predictor:
            self.predictors[target.block, target.rows] = target.as_predictor.of_measured(imputed)

    def begin_sweep(self) -> None:
        if self._flexible:
            self._flexible.begin_sweep()

    def sampler(self, k: int) -> Sampler:
        """Target k's covariate model, for the rows to impute."""
        target = self.problem.targets[k]
        if not (self._flexible and target.flexible):
            return self.draw_model(k)
        sampler = self._flexible.sampler(k, self.predictors, self.values)
        self._check(target, self._flexible.fits[k].converged)
        return sampler

    def draw_model(self, k: int) -> Parametric:
        """Refit the paper's model if its data have changed, and draw its parameters."""
        target = self.problem.targets[k]
        if target.refit:
            design = target.model.selection @ self.predictors[:, target.fitted]
            values = self.values[k][target.fitted]
            self.fits[k] = target.model.fit(design, values, target.weights, self.fits[k].mode)
        return self._draw(target, self.fits[k])

    def draw_collapsed_model(self, k: int, tilt: Tilt, weights: Floats) -> Parametric:
        """Likewise from everyone's data. `tilt` is that of the target's unmeasured people."""
        target = self.problem.targets[k]
        model, start, fitted = target.model, self.fits[k].mode, target.fitted
        design = model.selection @ self.predictors
        rest = target.unmeasured
        own = weights[fitted] if target.weights is None else weights[fitted] * target.weights
        measured = observed_objective(model.family, design[:, fitted], self.values[k][fitted], own)
        objective = collapsed_objective(
            measured, model.family, design[:, rest], tilt, weights[rest], start
        )
        self.fits[k] = model.climb(objective, start)
        return self._draw(target, self.fits[k])

    def _draw(self, target: Target, fit: Posterior) -> Parametric:
        self._check(target, fit.converged)
        parameters = fit.mode if self.plug_in else fit.draw(self.rng)
        model = target.model.predict(parameters, self.predictors[:, target.rows])
        return Parametric(
            target.model.family, model._replace(limits=target.limits, floors=target.floors)
        )

    def _check(self, target: Target, converged: bool) -> None:
        if not converged:
            message = (
                "A fit of the model that imputes {variable} did not converge. Merge rare levels, "
                "shorten imputation.auxiliary, or change imputation.fit_on."
            )
            self.notes.append(
                Note("fit_not_converged", message, "warning", variable=target.variable.name)
            )


def _starting_values(target: Target, rng: np.random.Generator) -> Floats:
    """Measured values at random. A censored one starts just beyond its limit."""
    values = target.donors[rng.integers(len(target.donors), size=len(target.censored))]
    if target.limits is not None:
        values = np.minimum(values, np.nextafter(target.limits, -np.inf))
    if target.floors is not None:
        values = np.maximum(values, np.nextafter(target.floors, np.inf))
    return values
