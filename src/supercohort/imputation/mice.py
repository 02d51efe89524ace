"""Chained equations, with the outcome among the predictors."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.matching import match_donors
from supercohort.imputation.state import State


def mice_sweep(state: State) -> None:
    for k, target in enumerate(state.problem.targets):
        if target.matched:
            imputed = _match(state, k, state.draw_model(k).model.linear[0])
        else:
            imputed = state.sampler(k).draw(state.rng)
        state.store(k, imputed)


def _match(state: State, k: int, recipients: Floats) -> Floats:
    """Donors are predicted at the estimate, and recipients at the draw."""
    target = state.problem.targets[k]
    donors = target.model.predict(state.fits[k].mode, state.predictors[:, target.fitted])
    pool = np.arange(len(target.donors))
    if target.weights is not None and not np.allclose(target.weights, 1):
        pool = state.rng.choice(pool, len(pool), p=target.weights / target.weights.sum())
    return target.donors[pool[match_donors(donors.linear[0][pool], recipients, state.rng)]]
