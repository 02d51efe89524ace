"""The hazard of a weighted fit, and the score for a trend in its coefficients."""

from collections.abc import Callable

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.results import TrendScore
from supercohort.inference.efficient.fit import WeightedFit


class WeightedHazard:
    """A `cox.hazard.Hazard`, whose influence values hold the whole variance."""

    def __init__(self, fit: WeightedFit) -> None:
        self._fit, self.steps = fit, fit.equations.steps

    def _relative_risk(self, profile: Floats) -> float:
        equations = self._fit.equations
        centred = profile - equations.study.centre
        with np.errstate(over="ignore"):
            return float(np.exp(self._fit.coefficients @ centred - equations.parts.offset))

    def increments(self, profile: Floats) -> Floats:
        return self._fit.equations.jumps * self._relative_risk(profile)

    def error(self, profile: Floats, factors: Floats) -> tuple[float, Floats]:
        equations, parts = self._fit.equations, factors * self.increments(profile)
        gradient = (profile - equations.study.centre) * parts.sum() - equations.risk_gradient(parts)
        per_event = factors * self._relative_risk(profile) / equations.sizes
        return (
            0.0,
            gradient @ self._fit.widening @ self._fit.plain_influence
            + equations.counting_error(per_event),
        )


def trend_score(fit: WeightedFit, of_cohort: Callable[[Floats], Floats]) -> TrendScore:
    """Each coefficient may change linearly with the share of events that have happened."""
    equations = fit.equations
    steps = equations.steps.event_clock()
    cross = equations.jacobian(steps)
    residuals = equations.residuals(steps)
    for rows in equations.study.chunks():
        residuals[:, rows] -= cross @ fit.influence[:, rows]
    residuals = of_cohort(residuals)
    information = equations.jacobian(steps**2) - cross @ fit.inverse_jacobian @ cross
    return TrendScore(
        score=equations.case_terms() @ equations.steps.by_case(steps),
        information=(information + information.T) / 2,
        variance=residuals @ residuals.T,
    )
