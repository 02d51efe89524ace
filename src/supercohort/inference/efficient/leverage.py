"""A sandwich variance that holds when a few people own the risk sets, or the model is wrong.

Without much shrinkage the plain sandwich is too short in two ways. A person with a large weight
pulls the fit towards themselves, and so shrinks their own residual. And the slope of the equations
can be taken from the cases or from the risk sets, which agree only if the Cox model is right.
"""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.inference.efficient.equations import Equations

_HIGHEST = 0.75  # leverage; beyond it, one step no longer tells what leaving someone out would do


class RiskSetSlope(NamedTuple):
    """What the weighted risk sets of the measured people show."""

    slope: Floats  # of the estimating equations; it is consistent even if the model is wrong
    leverage: Floats  # of each measured person, as far as it is due to their weight
    effective_size: float  # so many equally weighted people would make the risk sets as precise


def risk_set_slope(equations: Equations, coefficients: Floats) -> RiskSetSlope:
    study, parts = equations.study, equations.parts
    known, rows = study.known, study.measured[study.known]
    weights = (study.weights * parts.q)[known] * study.records[rows]
    likelihood = PartialLikelihood(study.risk_sets(rows), weights, study.ties)
    x, u = (
        values - values.mean(axis=1, keepdims=True)
        for values in (study.x[:, known], study.low[:, rows] * parts.u[:, known][study.feature])
    )
    point = likelihood.at(x, coefficients)
    x_means, u_means = likelihood.means(x, point), likelihood.means(u, point)
    slope = (u * point.expected) @ x.T - (u_means * likelihood.step_weights) @ x_means.T
    jumps = likelihood.step_weights / point.denominators
    hazard = np.maximum(likelihood.over_follow_up(jumps), 1e-300)

    def while_at_risk(steps: Floats) -> Floats:
        return likelihood.over_follow_up(jumps * steps) / hazard

    x -= [while_at_risk(means) for means in x_means]
    u -= [while_at_risk(means) for means in u_means]
    on_coefficients = point.expected * np.einsum("jn,jn->n", x, np.linalg.solve(slope, u))
    on_risk_sets = point.risk * while_at_risk(1 / point.denominators)
    excess, leverage = 1 - 1 / study.weights[known], np.zeros(len(known))
    leverage[known] = (excess * (on_coefficients + on_risk_sets)).clip(0, _HIGHEST)
    size = point.expected.sum() ** 2 / max(excess @ point.expected**2, 1e-300)
    return RiskSetSlope(slope, leverage, float(size))


def widening(covariance: Floats, other: Floats) -> Floats:
    """The least stretch T for which T covariance T' is in no direction below `other`."""
    root = np.linalg.cholesky(covariance)
    ratios, directions = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, other).T))
    stretch = (directions * np.sqrt(np.maximum(ratios, 1))) @ directions.T
    return np.linalg.solve(root.T, (root @ stretch).T).T
