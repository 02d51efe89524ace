"""Rule `predict`: predict everyone's influence on the full model, for raking."""

from supercohort.cells.cohorts import CellSource
from supercohort.jobs.records import Predicted
from supercohort.pipeline.predicted import predict_influence


def run(people: CellSource, ties: str, seed: int) -> Predicted:
    own = people.checked_cohort()
    return Predicted(predict_influence(own.cohort, own.auxiliary, ties, seed))
