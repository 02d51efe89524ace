"""Conditional logistic regression within the matched sets."""

from supercohort.estimators.estimator import Estimator
from supercohort.pipeline.conditional import conditional_estimate
from supercohort.pipeline.scan.frames import ScanMethod, conditional_frame

CONDITIONAL = Estimator(
    "conditional",
    "Conditional",
    "The conditional estimate compares each case with their own controls, and needs no weights.",
    lambda _, cite: (
        f"conditional logistic regression within the matched sets {cite('prentice_breslow')}"
    ),
    sampling="matched sets",
    needs_weights=False,
    fit=lambda inputs: conditional_estimate(inputs.cohort),
    scan=ScanMethod(conditional_frame, is_within_sets=True),
    is_classical=True,
)
