"""Augmented inverse-probability weighting, which needs only the sampling design to be right."""

from supercohort.estimators.estimator import Estimator
from supercohort.pipeline.efficient import Recipe

AUGMENTED = Estimator(
    "augmented",
    "Augmented",
    "The augmented estimate needs only the sampling design to be right, so it aims at the whole "
    "cohort's fit even if the Cox model is not exactly true.",
    weights=Recipe("augmented", augments=True, shrinkage=0, has_leverage=True),
    is_design_based=True,
    uses_other_cases=True,
)
