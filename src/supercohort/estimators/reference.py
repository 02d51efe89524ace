"""The three weighted fits that every study gets, since the checks compare the lead with them."""

from supercohort.core.cohort import Cohort
from supercohort.estimators.augmented import AUGMENTED
from supercohort.estimators.efficient import EFFICIENT
from supercohort.estimators.stabilised import STABILISED
from supercohort.estimators.tempered import TEMPERED
from supercohort.pipeline.efficient import Recipe


def reference_recipes(cohort: Cohort) -> list[Recipe]:
    """Return their weights, from the most to the least shrunk."""
    estimators = EFFICIENT if cohort.is_whole else STABILISED, TEMPERED, AUGMENTED
    return [estimator.weights for estimator in estimators if estimator.weights]
