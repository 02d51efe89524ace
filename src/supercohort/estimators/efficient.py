"""The augmented weighted estimator with fully shrunk weights, for a Cox model that holds."""

from supercohort.estimators.estimator import Estimator
from supercohort.pipeline.efficient import Recipe

EFFICIENT = Estimator(
    "efficient",
    "Efficient",
    "The efficient estimate uses the whole cohort, and does not depend on an imputation model.",
    needs_whole_cohort=True,
    weights=Recipe("efficient", augments=True, shrinkage=1),
    uses_other_cases=True,
)
