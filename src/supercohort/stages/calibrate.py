"""Rule `calibrate`: weight the cases, the subcohort and the supersample."""

from supercohort.core.results import Sample, Submodel, Supersample
from supercohort.stages.records import Predicted, Stored
from supercohort.steps.calibrate import calibrate


def run(
    cleaned: Stored,
    supersample: Stored,
    weights: str,
    submodel: Stored | None = None,
    predicted: Stored | None = None,
) -> Sample:
    return calibrate(
        cleaned.cohort(),
        submodel.load(Submodel) if submodel else None,
        supersample.load(Supersample),
        weights,
        predicted.load(Predicted).influence if predicted else None,
    )
