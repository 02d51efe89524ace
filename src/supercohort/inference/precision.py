"""The standard error that `efficient` will give a biomarker that nobody has measured yet.

The biomarker is normal with an SD of 1, and unrelated to the covariates. See docs/method.md.
"""

import numpy as np
from scipy.special import ndtri

from supercohort.core.arrays import Flags, Floats

_DETECTED = float(ndtri(0.975) + ndtri(0.8))  # standard errors, for 80% power at the 5% level
_POINTS, _MASSES = np.polynomial.hermite_e.hermegauss(15)
_MASSES = _MASSES / _MASSES.sum()
_GROUPS = 200
_LARGEST_EFFECT = 3.0


class Precision:
    def __init__(self, event: Flags, expected: Floats, typical: Floats, chances: Floats) -> None:
        """By person: expected events over their own follow-up and over a typical one."""
        loads = np.log(np.maximum(_odds(event, expected, typical, chances) * typical, 1e-9))
        # Only the load shapes a person's weight h, so people with like loads are summed.
        groups = ((loads - loads.min()) * (_GROUPS / (np.ptp(loads) + 1e-9))).astype(np.intp)
        people = np.bincount(groups)
        self._loads = np.exp(np.bincount(groups, loads) / np.maximum(people, 1))[:, None]
        self._events = np.bincount(groups, expected)
        self._sampling = np.bincount(groups, ~event * expected**2 * (1 / chances - 1))

    def std_error(self, effect: float = 0.0) -> float:
        """At this log hazard ratio per SD: the sandwich, in expectation over the biomarker."""
        risk = np.exp(effect * _POINTS - effect**2 / 2)
        h = 1 / (1 + self._loads * risk)
        mass = h * risk * _MASSES
        centres = mass @ _POINTS / mass.sum(axis=1)
        squares = mass * (_POINTS - centres[:, None]) ** 2
        information = self._events @ squares.sum(axis=1)
        variance = self._events @ (h * squares).sum(axis=1) + self._sampling @ (h * squares) @ risk
        return float(np.sqrt(variance) / information)

    def detectable(self) -> float:
        """The smallest log hazard ratio that is found four times in five. NaN if none is."""
        effect = 0.0
        for _ in range(100):
            former, effect = effect, _DETECTED * self.std_error(effect)
            if effect > _LARGEST_EFFECT:
                return np.nan
            if effect - former < 1e-6:
                break
        return effect


def _odds(event: Flags, expected: Floats, typical: Floats, chances: Floats) -> Floats:
    """k. As in the estimator, a chance is predicted from risk, so that it holds no exit time."""
    rows = ~event & (expected > 0) & (typical > 0)
    if not rows.any():
        return np.zeros(len(event))
    logs, follow_up = -np.log(chances[rows]), expected[rows] / typical[rows]
    risk, predicted = np.log(np.maximum(typical, typical[rows].min())), np.zeros(len(event))
    for _ in range(2):
        roots = np.sqrt(follow_up * np.exp(-predicted[rows]))
        predictors = np.column_stack([roots, roots * risk[rows]])
        intercept, slope = np.linalg.lstsq(predictors, roots * logs)[0]
        predicted = (intercept + slope * risk).clip(logs.min(), logs.max())
    return np.expm1(predicted)
