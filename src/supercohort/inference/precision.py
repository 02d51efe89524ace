"""The standard error that `augmented` will give a biomarker that nobody has measured yet.

The biomarker is normal with an SD of 1, and unrelated to the covariates. See docs/method.md.
"""

import numpy as np
from scipy.special import ndtri

from supercohort.core.arrays import Flags, Floats

_DETECTED = float(ndtri(0.975) + ndtri(0.8))  # standard errors, for 80% power at the 5% level
_LARGEST_EFFECT = 3.0


class Precision:
    def __init__(self, event: Flags, expected: Floats, chances: Floats) -> None:
        """By person: the expected events over their follow-up, and their chance of an assay."""
        self._events = float(expected.sum())
        self._sampling = float((~event * expected**2) @ (1 / chances - 1))

    def std_error(self, effect: float = 0.0) -> float:
        """At this log hazard ratio per SD: the sandwich, in expectation over the biomarker."""
        spread = np.exp(effect**2) * (1 + effect**2)
        return float(np.sqrt(self._events + self._sampling * spread) / self._events)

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
