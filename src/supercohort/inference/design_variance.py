"""A pooled variance that credits the balanced design, and counts imputation noise once."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.linear import weighted_gram


class InfluenceMoments:
    """Across chains: each person's mean influence, and the noise that sampling adds to it."""

    def __init__(self, noise_weights: Floats) -> None:
        self._noise_weights = noise_weights
        self._chains = 0
        self._total: Floats | float = 0.0
        self._squares: Floats | float = 0.0

    def add(self, influence: Floats) -> None:
        self._chains += 1
        self._total = self._total + influence
        self._squares = self._squares + weighted_gram(influence, self._noise_weights)

    @property
    def mean(self) -> Floats:
        return np.asarray(self._total) / self._chains

    @property
    def noise(self) -> Floats:
        """The weighted sum over people of their covariance between chains."""
        of_means = self._chains * weighted_gram(self.mean, self._noise_weights)
        return (self._squares - of_means) / (self._chains - 1)


def without_noise(between: Floats, noise: Floats, within: Floats) -> Floats:
    """max(between - noise, 0), for matrices.

    With fewer chains than terms `between` is singular, so the difference always has negative
    eigenvalues, and clipping them would inflate every variance. So they are clipped for the
    correlations only, and each variance is the scalar maximum.
    """
    units = np.sqrt(np.diag(within))
    values, vectors = np.linalg.eigh((between - noise) / np.outer(units, units))
    clipped = (vectors * np.maximum(values, 0)) @ vectors.T
    variances = np.maximum(np.diag(between - noise), 0)
    scale = np.sqrt(variances / np.maximum(np.diag(clipped), 1e-300))
    return clipped * np.outer(scale, scale)
