"""The weighted Cox fit whose weights are raked to the whole cohort's predicted influence."""

import numpy as np

from supercohort.core.cohort import Cohort
from supercohort.errors import InputError
from supercohort.estimators.estimator import Estimator, Fit, FitInputs
from supercohort.inference.case_cohort import raked
from supercohort.pipeline.case_cohort_sample import require_weights, usable_sample
from supercohort.sampling.raking import rake


def _refuse_censored_values(cohort: Cohort) -> None:
    columns = cohort.columns | cohort.unmasked
    for variable in cohort.model.variables:
        if columns[variable].censored.any():
            raise InputError(
                f"The analysis 'raking' cannot use the values of '{variable}' beyond its upper or "
                "detection limit, and the cohort's totals would not match without them. Take it "
                "out of main or compare."
            )


def _fit(inputs: FitInputs) -> Fit:
    """Rake to the cohort's influence totals, and keep each stratum's cases and non-cases."""
    cohort, ties, predicted = inputs
    assert predicted is not None
    require_weights(cohort)
    data, rows, everyone, notes = usable_sample(cohort, ties)
    codes = np.unique(data.sampling.cells)
    variables = np.vstack([data.sampling.cells == codes[:, None], predicted[:, rows]])
    totals = np.append(np.bincount(everyone.cells)[codes] * 1.0, predicted @ everyone.covered)
    return *raked(data, rake(data.weights, variables, totals), variables), notes


RAKING = Estimator(
    "raking",
    "Raking",
    in_methods=lambda _, cite: f"a weighted estimator raked to the whole cohort {cite('breslow')}",
    needs_whole_cohort=True,
    needs_predicted_influence=True,
    check=_refuse_censored_values,
    fit=_fit,
    is_design_based=True,
)
