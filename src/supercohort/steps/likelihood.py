"""From a cohort to the arrays of the Cox core."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.model import Model
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.risk_sets import RiskSets


def risk_sets(people: Cohort, model: Model) -> RiskSets:
    return RiskSets(people.time, people.event, people.entry, people.baseline_strata(model))


def likelihood_of(people: Cohort, ties: str, weights: Floats | None = None) -> PartialLikelihood:
    """Of the full model."""
    weights = np.ones(len(people)) if weights is None else weights
    return PartialLikelihood(risk_sets(people, people.model), weights, ties)
