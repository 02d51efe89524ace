"""Rule `submodel`: fit the low-cost terms to the whole cohort, for everyone's influence values."""

from supercohort.cells.cohorts import CellSource
from supercohort.core.results import Submodel
from supercohort.pipeline.submodel import fit_submodel


def run(people: CellSource, ties: str, seed: int) -> Submodel:
    return fit_submodel(people.checked_cohort().cohort, ties, seed)
