"""Rule `efficient`: the efficient, tempered and augmented estimates, and their comparison."""

from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.results import Reference
from supercohort.pipeline.reference import fit_reference


def run(cleaned: Cleaned, auxiliary: Auxiliary | None, ties: str) -> Reference:
    return fit_reference(cleaned.cohort, auxiliary or Auxiliary({}), ties)
