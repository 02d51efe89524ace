"""Imputation that is compatible with the Cox model (Bartlett et al., 2015)."""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import ROUGH, Maximum, follow, maximise
from supercohort.imputation.causes import CompetingCause, UnassayedCause
from supercohort.imputation.model_matrix import ModelMatrix
from supercohort.imputation.state import State
from supercohort.imputation.tilt import Effect, Tilt

_FIRST_TOLERANCE = 1e-9


class _Cause(NamedTuple):
    """One sweep's draw of a cause's Cox model."""

    coefficients: Floats
    log_hazard: Floats  # over each person's follow-up; kept in step with the imputed values
    events: list[Floats | None]  # by target, among its rows to impute


class SmcFcs:
    """The sweeps of one chain."""

    def __init__(self, state: State, likelihood: PartialLikelihood) -> None:
        problem, people = state.problem, state.problem.people
        self._state, self._likelihood = state, likelihood
        if problem.precision is not None:
            self._likelihood = likelihood.penalised(problem.precision)
        self._names = people.model.names
        self._matrix = ModelMatrix(problem, state.values)
        self._in_model = [t.variable.name in people.model.variables for t in problem.targets]
        self._competing = None
        if people.competing is not None:
            self._competing = CompetingCause(state, likelihood.risk_weights, self._matrix.x)
        self._unassayed = problem.unassayed and UnassayedCause(
            state, problem.unassayed, likelihood.risk_weights, self._matrix.x
        )
        self._events = [
            [own.astype(float) if (own := event[t.rows]).any() else None for t in problem.targets]
            for event in (people.event, people.competing)
            if event is not None
        ]
        self._fit: Maximum | None = None
        self.markov_steps = np.zeros(len(problem.targets), dtype=int)

    def sweep(self) -> Floats:
        """Draw the Cox model, then each variable. Returns the estimate before the draw."""
        state, x = self._state, self._matrix.x
        if (fit := self._fit) and state.problem.flexible:
            fit = follow(self._likelihood, x, self._names, fit)
        elif fit:
            fit = maximise(self._likelihood, x, self._names, fit.coefficients, ROUGH, fit.root)
        else:  # to convergence, which alone shows an infinite estimate
            fit = maximise(self._likelihood, x, self._names, tolerance=_FIRST_TOLERANCE)
        self._fit = fit
        coefficients = fit.coefficients
        if not state.plug_in:
            coefficients = coefficients + state.rng.standard_normal(len(x)) @ fit.root
        causes = [self._cause(self._likelihood, coefficients, 0)]
        if competing := self._competing:
            causes.append(self._cause(competing.likelihood, competing.coefficients(), 1))
        excess = self._unassayed.excess(coefficients) if self._unassayed else None
        state.begin_sweep()
        for k, in_model in enumerate(self._in_model):
            if in_model:
                self._update(k, causes, excess)
            else:
                state.store(k, state.sampler(k).draw(state.rng))
        self._matrix.refresh()
        return fit.coefficients[: state.problem.terms]

    def _cause(self, likelihood: PartialLikelihood, coefficients: Floats, number: int) -> _Cause:
        log_hazard = coefficients @ self._matrix.x
        log_hazard += np.log(np.maximum(likelihood.breslow_hazard(log_hazard), 1e-300))
        return _Cause(coefficients, log_hazard, self._events[number])

    def _update(self, k: int, causes: list[_Cause], excess: Floats | None) -> None:
        state, target = self._state, self._state.problem.targets[k]
        current, tilts = state.values[k][target.rows], []
        for coefficients, log_hazard, events in causes:
            effect = self._matrix.effect(k, coefficients, target.rows)
            tilts.append(Tilt(log_hazard[target.rows] - effect(current), events[k], effect))
        tilt = tilts[0]
        tilt.competing = tilts[1] if len(tilts) > 1 else None
        tilt.excess = None if excess is None else self._excess(k, excess)
        if target.unmeasured is None:
            sampler = state.sampler(k)
        else:
            missing = tilt.take((~target.censored).nonzero()[0]) if target.censored.any() else tilt
            sampler = state.draw_collapsed_model(k, missing, self._likelihood.risk_weights)
        imputed, stepped = sampler.draw_tilted(tilt, current, state.rng)
        if stepped:
            self.markov_steps[k] += stepped
        state.store(k, imputed)
        self._matrix.changed(k)
        for cause, own in zip(causes, tilts, strict=True):
            cause.log_hazard[target.rows] = own.log_exposure + own.effect(imputed)

    def _excess(self, k: int, coefficients: Floats) -> Effect | None:
        """A low-cost variable has none, since the unassayed cases show its effect themselves."""
        problem = self._state.problem
        target = problem.targets[k]
        if not problem.unassayed or target.variable.name not in problem.people.expensive:
            return None
        effect = self._matrix.effect(k, coefficients, target.rows)
        lacking = problem.unassayed.lacking[target.rows]
        effect.slopes = [np.where(lacking, slope, 0.0) for slope in effect.slopes]
        return effect

    def notes(self) -> list[Note]:
        return [
            Note(
                "markov_step",
                "Draws of {variable} that rejection sampling did not settle took a Metropolis-type "
                "step, which has the same target.",
                count=int(count),
                variable=target.variable.name,
            )
            for target, count in zip(self._state.problem.targets, self.markov_steps, strict=True)
            if count
        ]
