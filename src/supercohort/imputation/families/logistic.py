"""Binary variables: logistic regression."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.imputation.families.base import Conditional, Derivatives, Discrete, expit
from supercohort.imputation.tilt import Tilt


class Logistic(Discrete):
    """The general methods of `Discrete` would do; these closed forms are several times faster."""

    def __init__(self) -> None:
        super().__init__(2)

    def start(self, values: Floats) -> tuple[Floats, Floats]:
        return np.diff(np.log(self.frequencies(values))), np.empty(0)

    def log_probabilities(self, model: Conditional) -> Floats:
        return self.support * model.linear - _softplus(model.linear)

    def scores(self, model: Conditional, probabilities: Floats) -> Floats:
        return (self.support - probabilities[1])[None]

    def observed(self, model: Conditional, values: Floats) -> Derivatives:
        logit, chance = model.linear[0], expit(model.linear)
        information = (chance * (1 - chance))[None]
        return Derivatives(values * logit - _softplus(logit), values - chance, information)

    def draw(self, model: Conditional, rng: np.random.Generator) -> Floats:
        return _toss(-model.linear[0], rng)

    def draw_tilted(
        self, model: Conditional, tilt: Tilt, current: Floats, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        if tilt.slope is None:
            return super().draw_tilted(model, tilt, current, rng)
        against = np.exp(tilt.log_exposure)
        against *= np.expm1(tilt.slope)
        against -= model.linear[0]
        if tilt.event is not None:
            against -= tilt.event_slope
        return _toss(against, rng), 0


def _toss(log_odds_against: Floats, rng: np.random.Generator) -> Floats:
    """Overwrites its argument."""
    scaled = np.exp(log_odds_against, out=log_odds_against)
    scaled += 1
    scaled *= rng.random(len(scaled))
    return (scaled < 1).astype(float)


def _softplus(logit: Floats) -> Floats:
    return np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit)))
