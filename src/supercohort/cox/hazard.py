"""Cumulative hazards from a Cox fit."""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.cox.fit import CoxFit


class LogHazard(NamedTuple):
    """A log cumulative hazard."""

    value: float
    model_variance: float  # what a full cohort would give, as in R's `survfit`
    influence: Floats  # weighted, by person; right for non-cases, who alone are sampled


def baseline_hazard(fit: CoxFit) -> Floats:
    """Where all columns are zero, at each of the risk sets' `times`, from its stratum's start."""
    with np.errstate(over="ignore"):
        increments = fit.likelihood.by_time(fit.step_hazard) * np.exp(
            -fit.coefficients @ fit.centre
        )
    boundaries = np.flatnonzero(np.diff(fit.likelihood.sets.strata)) + 1
    return np.concatenate([part.cumsum() for part in np.split(increments, boundaries)])


def log_cumulative_hazard(
    fit: CoxFit, influence: Floats, profile: Floats, stratum: int, start: float, end: float
) -> LogHazard:
    """For the model columns `profile`, over (start, end], which must hold an event."""
    likelihood, sets = fit.likelihood, fit.likelihood.sets
    inside = (sets.strata == stratum) & (sets.times > start) & (sets.times <= end)
    shares = fit.step_hazard * inside[likelihood.step_times]
    total = shares.sum()
    shares /= total
    centred = profile - fit.centre
    gradient = centred - fit.step_means @ shares
    per_risk = shares / fit.point.denominators
    return LogHazard(
        value=float(np.log(total) + fit.coefficients @ centred),
        model_variance=float(per_risk.sum() / total + gradient @ fit.covariance @ gradient),
        influence=gradient @ influence - fit.point.risk * likelihood.over_follow_up(per_risk),
    )
