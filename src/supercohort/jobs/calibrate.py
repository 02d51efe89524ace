"""Rule `calibrate`: weight the cases, the subcohort and the supersample."""

from supercohort.cells.cohorts import CellSource
from supercohort.core.results import Sample, Submodel, Supersample
from supercohort.jobs.records import Predicted
from supercohort.pipeline.calibrate import calibrate


def run(
    people: CellSource,
    submodel: Submodel | None,
    supersample: Supersample,
    predicted: Predicted | None,
    weights: str,
) -> Sample:
    influence = predicted.influence if predicted else None
    return calibrate(people.checked_cohort().cohort, submodel, supersample, weights, influence)
