"""The likelihood of a covariate model with the unmeasured values integrated out.

An unmeasured person contributes the average of their Cox likelihood over the covariate model.
The nodes of that average stay where the starting parameters put them, so the Cox likelihood is
evaluated once and the objective is smooth even when the Cox model has steps.
"""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.imputation.families.base import Derivatives, Family, normalise
from supercohort.imputation.posterior import Objective, conditional, sum_over_people
from supercohort.imputation.tilt import Tilt


def collapsed_objective(
    measured: Objective, family: Family, design: Floats, tilt: Tilt, weights: Floats, start: Floats
) -> Objective:
    """`design`, `tilt` and `weights` are those of the unmeasured people."""
    nodes, log_weights = family.nodes(conditional(family, start, design), tilt.slope is not None)
    outcome = tilt.log_likelihood(nodes)
    top = outcome.max(axis=0)
    likelihood = np.exp(outcome - top) + 1e-300

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        log_density, scores = family.tabulate(conditional(family, parameters, design), nodes)
        before, _ = normalise(log_density + log_weights)
        after = before * likelihood
        average = after.sum(axis=0)
        after /= average
        # The score and the information are what the outcome does to the mean and the covariance
        # of the complete-data score.
        mean_before = np.einsum("akn,kn->an", scores, before)
        mean_after = np.einsum("akn,kn->an", scores, after)
        before -= after
        information = np.einsum("akn,bkn->abn", scores * before, scores)
        information += mean_after[:, None] * mean_after - mean_before[:, None] * mean_before
        derivatives = Derivatives(np.log(average), mean_after - mean_before, information)
        value, score, curvature = sum_over_people(derivatives, design, weights, family.width)
        known = measured(parameters)
        return value + known[0], score + known[1], curvature + known[2]

    return objective
