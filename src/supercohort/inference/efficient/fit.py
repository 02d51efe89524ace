"""The solved equations, with their sandwich variance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.cox.fit import CoxFit, fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import FitError
from supercohort.inference.efficient.contributions import Contributor
from supercohort.inference.efficient.equations import Equations
from supercohort.inference.efficient.fixed_point import settle
from supercohort.inference.efficient.leverage import risk_set_slope, widening
from supercohort.inference.efficient.shrinkage import Shrinkage
from supercohort.inference.efficient.study import TwoPhase

# In anyone's linear predictor. An augmented step is a pass over the whole cohort.
_TOLERANCE, _AUGMENTED_TOLERANCE = 1e-5, 2e-4
_FARTHEST = 2.0  # SD of the change in the linear predictor; the equations can have false roots
_TOO_ALIKE = "The measured cases are too few, or too alike, for the model. Shorten model.formula."


@dataclass(frozen=True)
class WeightedFit:
    coefficients: Floats
    equations: Equations
    inverse_jacobian: Floats
    measured_fit: CoxFit  # the stabilised Cox fit, of the measured people whose row is known
    # The next three are those of `with_leverage`.
    leverage: Floats | None = None  # of the measured people
    inverse_case_jacobian: Floats | None = None
    effective_size: float = np.inf

    @cached_property
    def plain_influence(self) -> Floats:
        """Terms by everyone. The differences of two fits' values give that of their estimates."""
        influence, study = self.equations.residuals(), self.equations.study
        if self.leverage is not None:
            influence[:, study.measured] /= np.sqrt(1 - self.leverage)
        for rows in study.chunks():  # in place, for the largest cohorts
            influence[:, rows] = self.inverse_jacobian @ influence[:, rows]
        return influence

    @cached_property
    def widening(self) -> Floats:
        """What makes the sandwich at least as wide as that with the cases' Jacobian."""
        if self.inverse_case_jacobian is None:
            return np.eye(len(self.coefficients))
        covariance = self.plain_influence @ self.plain_influence.T
        change = self.inverse_case_jacobian @ np.linalg.inv(self.inverse_jacobian)
        return widening(covariance, change @ covariance @ change.T)

    @property
    def influence(self) -> Floats:
        """Terms by everyone. Their sum of squares is the variance."""
        if self.inverse_case_jacobian is None:
            return self.plain_influence
        return self.widening @ self.plain_influence


def with_leverage(fit: WeightedFit) -> WeightedFit:
    """The same estimate with the variance of `leverage.py`, unless everyone is measured."""
    equations = fit.equations
    if (equations.study.weights == 1).all():
        return fit
    try:
        found = risk_set_slope(equations, fit.coefficients)
    except np.linalg.LinAlgError:
        raise FitError(_TOO_ALIKE) from None
    return replace(
        fit,
        inverse_jacobian=_inverse(found.slope),
        leverage=found.leverage,
        inverse_case_jacobian=_inverse(equations.jacobian()),
        effective_size=found.effective_size,
    )


@np.errstate(all="ignore")  # a search that overflows ends in a FitError
def fit_weighted(
    study: TwoPhase, augment: bool, temper: float = 1.0, precision: Floats | None = None
) -> WeightedFit:
    """`efficient` if augmented, else `stabilised`. With `temper` 0, h is 1.

    `precision` is that of normal priors on the coefficients, centred on zero.
    """
    shrinkage = Shrinkage(study, temper)
    fit = _stabilised(study, shrinkage, precision)
    augment = augment and len(study.measured) < len(study)
    contributor = Contributor(study, shrinkage, fit.coefficients, augment)
    if not augment:
        equations = Equations(study, contributor.at(fit.coefficients))
        return WeightedFit(fit.coefficients, equations, fit.covariance, fit)
    last: list[Equations] = []
    prior = np.diag(np.zeros(len(study.names)) if precision is None else precision)

    def step_at(coefficients: Floats) -> Floats:
        last.clear()
        last.append(Equations(study, contributor.at(coefficients)))
        score = last[0].case_terms().sum(axis=1) - prior @ coefficients
        return _inverse(last[0].jacobian() + prior) @ score

    coefficients = settle(step_at, fit.coefficients, fit.x, _AUGMENTED_TOLERANCE)
    if np.std((coefficients - fit.coefficients) @ fit.x) > _FARTHEST:
        raise FitError(
            "The only solution found lies too far from the stabilised estimate to be believed. "
            "Shorten model.formula, or give its variables a range."
        )
    # The Jacobian is a scatter of the cases, whose inverse is too large by this factor on average.
    cases = len(shrinkage.sets.cases)
    inverse = _inverse(last[0].jacobian() + prior) * np.sqrt(
        max(cases - len(coefficients), 1) / cases
    )
    return WeightedFit(coefficients, last[0], inverse, fit)


def _stabilised(study: TwoPhase, shrinkage: Shrinkage, precision: Floats | None) -> CoxFit:
    x = study.x[:, study.known]

    def cox(weights: Floats, start: Floats | None) -> CoxFit:
        likelihood = PartialLikelihood(shrinkage.sets, weights, study.ties)
        if precision is not None:
            likelihood = likelihood.penalised(precision)
        return fit_cox(likelihood, x, study.names, start)

    # Unweighted, the fit is attenuated but never wild.
    fits = [cox(np.ones(x.shape[1]), None)]

    def step_at(coefficients: Floats) -> Floats:
        h = shrinkage.update(np.exp(coefficients @ fits[0].x))
        fits[0] = cox(shrinkage.weights * h, coefficients)
        return fits[0].coefficients - coefficients

    settle(step_at, fits[0].coefficients, x, _TOLERANCE)
    return fits[0]


def _inverse(jacobian: Floats) -> Floats:
    units = np.sqrt(np.abs(np.outer(np.diag(jacobian), np.diag(jacobian))))
    scaled = jacobian / units
    if not np.isfinite(scaled).all() or np.linalg.cond(scaled) > 1e12:
        raise FitError(_TOO_ALIKE)
    return np.linalg.inv(scaled) / units
