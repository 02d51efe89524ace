"""Rule `gather`: add the sample's auxiliary values, so that a chain loads nothing larger."""

from supercohort.cells.cohorts import CellSource
from supercohort.core.results import Sample
from supercohort.pipeline.impute import add_auxiliary


def run(sample: Sample, people: CellSource) -> Sample:
    return add_auxiliary(sample, people.cohort().auxiliary)
