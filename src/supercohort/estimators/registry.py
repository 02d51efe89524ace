"""Every analysis, by its name."""

from collections.abc import Iterable

from supercohort.core.cohort import Cohort
from supercohort.estimators.augmented import AUGMENTED
from supercohort.estimators.case_cohort import CASE_COHORT
from supercohort.estimators.conditional import CONDITIONAL
from supercohort.estimators.efficient import EFFICIENT
from supercohort.estimators.full_cohort import FULL_COHORT
from supercohort.estimators.imputed import IMPUTED
from supercohort.estimators.prentice import PRENTICE
from supercohort.estimators.raking import RAKING
from supercohort.estimators.samuelsen import SAMUELSEN
from supercohort.estimators.self_prentice import SELF_PRENTICE
from supercohort.estimators.stabilised import STABILISED
from supercohort.estimators.tempered import TEMPERED

ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        *IMPUTED,
        EFFICIENT,
        TEMPERED,
        AUGMENTED,
        STABILISED,
        CASE_COHORT,
        FULL_COHORT,
        SAMUELSEN,
        PRENTICE,
        SELF_PRENTICE,
        RAKING,
        CONDITIONAL,
    )
}


def check_data(names: Iterable[str], cohort: Cohort) -> None:
    """Refuse the analyses that these data cannot support."""
    for name in names:
        if check := ESTIMATORS[name].check:
            check(cohort)
