"""Ordinal variables: proportional odds.

The first threshold is the intercept. The extras are the logs of the gaps between thresholds,
which keeps every draw of them in order.
"""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.imputation.families.base import Conditional, Discrete, expit


class Ordinal(Discrete):
    extras_precision = 1 / 2.5**2  # keeps a gap finite when the fitting rows lack its level

    def start(self, values: Floats) -> tuple[Floats, Floats]:
        above = 1 - self.frequencies(values).cumsum()[:-1]
        logits = np.log(above / (1 - above))
        return logits[:1], np.log(-np.diff(logits))

    def log_probabilities(self, model: Conditional) -> Floats:
        # A difference of two logistic functions, as a product that cannot cancel.
        logits = _logits(model)
        log_probabilities = np.zeros((len(self.support), logits.shape[1]))
        log_probabilities[1:] -= np.logaddexp(0, -logits)
        log_probabilities[:-1] -= np.logaddexp(0, logits)
        log_probabilities[1:-1] += np.log(-np.expm1(-np.exp(model.extras)))[:, None]
        return log_probabilities

    def scores(self, model: Conditional, probabilities: Floats) -> Floats:
        above, gaps = expit(_logits(model)), np.exp(model.extras)
        steps = np.arange(len(above))
        by_logit = np.zeros((len(above), *probabilities.shape))
        by_logit[steps, steps + 1] = 1 - above
        by_logit[steps, steps] = -above
        # The linear predictor raises every logit; a gap lowers all those after it.
        scores = by_logit[::-1].cumsum(axis=0)[::-1]
        scores[1:] *= -gaps[:, None, None]
        scores[steps[1:], steps[1:]] += (gaps / np.expm1(gaps))[:, None]
        return scores


def _logits(model: Conditional) -> Floats:
    """Of lying above each threshold."""
    return model.linear - np.concatenate([[0], np.exp(model.extras).cumsum()])[:, None]
