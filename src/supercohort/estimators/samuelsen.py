"""Samuelsen's estimator, which breaks the matching and weights the controls by their chances."""

from supercohort.estimators.case_cohort import WEIGHTED_SCAN, fit_with_design_weights
from supercohort.estimators.estimator import Estimator
from supercohort.pipeline.efficient import Recipe

SAMUELSEN = Estimator(
    "samuelsen",
    "Samuelsen",
    "The Samuelsen estimate lets each control serve every case, weighted by their chance of being "
    "drawn.",
    lambda _, cite: (
        f"Samuelsen's weighted Cox model with a robust variance {cite('samuelsen_nested')}"
    ),
    sampling="matched sets",
    fit=fit_with_design_weights,
    weights=Recipe("samuelsen", augments=False, shrinkage=0),
    scan=WEIGHTED_SCAN,
    is_design_based=True,
    uses_other_cases=True,
)
