"""Categorical variables: multinomial logistic regression against the first level."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.imputation.families.base import Conditional, Discrete, normalise


class Multinomial(Discrete):
    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.width = size - 1

    def start(self, values: Floats) -> tuple[Floats, Floats]:
        shares = self.frequencies(values)
        return np.log(shares[1:] / shares[0]), np.empty(0)

    def log_probabilities(self, model: Conditional) -> Floats:
        logits = np.vstack([np.zeros(model.linear.shape[1]), model.linear])
        return logits - normalise(logits)[1]

    def scores(self, model: Conditional, probabilities: Floats) -> Floats:
        return np.eye(self.width + 1)[1:, :, None] - probabilities[1:, None]
