"""Imputation that is compatible with the Cox model (Bartlett et al., 2015)."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import ROUGH, Maximum, maximise
from supercohort.imputation.model_matrix import ModelMatrix
from supercohort.imputation.state import State
from supercohort.imputation.tilt import Tilt

_FIRST_TOLERANCE = 1e-9


class SmcFcs:
    """The sweeps of one chain."""

    def __init__(self, state: State, likelihood: PartialLikelihood) -> None:
        self._state, self._likelihood = state, likelihood
        people, targets = state.problem.people, state.problem.targets
        self._names = people.model.names
        self._matrix = ModelMatrix(state.problem, state.values)
        self._in_model = [target.variable.name in people.model.variables for target in targets]
        events = (people.event[target.rows] for target in targets)
        self._events = [event.astype(float) if event.any() else None for event in events]
        self._fit: Maximum | None = None
        self.markov_steps = np.zeros(len(targets), dtype=int)

    def sweep(self) -> Floats:
        """Draw the Cox model, then each variable. Returns the estimate before the draw."""
        state, x = self._state, self._matrix.x
        if fit := self._fit:
            fit = maximise(self._likelihood, x, self._names, fit.coefficients, ROUGH, fit.root)
        else:  # to convergence, which alone shows an infinite estimate
            fit = maximise(self._likelihood, x, self._names, tolerance=_FIRST_TOLERANCE)
        self._fit = fit
        coefficients = fit.coefficients
        if not state.plug_in:
            coefficients = coefficients + state.rng.standard_normal(len(x)) @ fit.root
        log_hazard = coefficients @ x
        log_hazard += np.log(np.maximum(self._likelihood.breslow_hazard(log_hazard), 1e-300))
        for k, target in enumerate(state.problem.targets):
            if self._in_model[k]:
                self._update(k, coefficients, log_hazard)
            else:
                state.store(k, target.model.family.draw(state.draw_model(k), state.rng))
        self._matrix.refresh()
        return fit.coefficients

    def _update(self, k: int, coefficients: Floats, log_hazard: Floats) -> None:
        state, target = self._state, self._state.problem.targets[k]
        current = state.values[k][target.rows]
        effect = self._matrix.effect(k, coefficients, target.rows)
        tilt = Tilt(log_hazard[target.rows] - effect(current), self._events[k], effect)
        if target.unmeasured is None:
            model = state.draw_model(k)
        else:
            missing = (
                tilt if target.limits is None else tilt.take(np.isinf(target.limits).nonzero()[0])
            )
            model = state.draw_collapsed_model(k, missing, self._likelihood.risk_weights)
        imputed, stepped = target.model.family.draw_tilted(model, tilt, current, state.rng)
        if stepped:
            self.markov_steps[k] += stepped
        state.store(k, imputed)
        self._matrix.changed(k)
        log_hazard[target.rows] = tilt.log_exposure + effect(imputed)

    def notes(self) -> list[Note]:
        return [
            Note(
                "markov_step",
                f"Draws of {target.variable.name} that rejection sampling did not settle took a "
                "Metropolis-type step, which has the same target.",
                count=int(count),
            )
            for target, count in zip(self._state.problem.targets, self.markov_steps, strict=True)
            if count
        ]
