"""A cohort for the weighted estimators, which use other outcomes' cases too."""

from dataclasses import replace

from supercohort.cleaning.design import masked
from supercohort.core.arrays import Flags
from supercohort.core.cohort import Cohort


def with_lent(cohort: Cohort, lent: Flags) -> Cohort:
    """These people count with a weight of 1, and nothing of them is masked."""
    shown = {
        name: masked(whole, lent | ~cohort.columns[name].missing)
        for name, whole in cohort.unmasked.items()
    }
    return replace(cohort, columns=cohort.columns | shown).with_certain(lent)
