"""Generalised raking (Deville and Sarndal, 1992)."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.linear import independent_columns, weighted_gram
from supercohort.errors import InputError

_MAX_STEPS = 100
_TOLERANCE = 1e-10


class RakingError(InputError):
    """No positive weights give the totals."""


@np.errstate(over="ignore", invalid="ignore")  # a step that overflows is halved
def rake(weights: Floats, variables: Floats, totals: Floats) -> Floats:
    """The weights nearest to these, by exponential tilting, that give each row its total."""
    scale = np.abs(variables) @ weights + np.abs(totals)
    kept = independent_columns(weighted_gram(variables, weights))
    basis, targets = variables[kept] / scale[kept, None], totals[kept] / scale[kept]
    for _ in range(_MAX_STEPS):
        if (np.abs(variables @ weights - totals) <= _TOLERANCE * scale).all():
            return weights
        try:
            step = np.linalg.solve(weighted_gram(basis, weights), targets - basis @ weights)
        except np.linalg.LinAlgError:
            break
        # The dual objective, the sum of the weights less multipliers times totals, must fall.
        for _ in range(50):
            change = weights * np.expm1(step @ basis)
            if change.sum() - step @ targets <= 1e-14 * weights.sum():
                weights = weights + change
                break
            step /= 2
    raise RakingError(
        "No positive weights make the sample match the cohort's totals: the sample is too small "
        "for so many calibration equations."
    )
