"""Rule `direct`: fit an analysis that imputes nothing."""

from supercohort.cells.cohorts import CellSource
from supercohort.core.results import Analysis
from supercohort.estimators.registry import ESTIMATORS
from supercohort.jobs.records import Predicted


def run(people: CellSource, predicted: Predicted | None, analysis: str, ties: str) -> Analysis:
    estimator, influence = ESTIMATORS[analysis], predicted.influence if predicted else None
    return estimator.analyse(estimator.people_of(people.checked_cohort().cohort), ties, influence)
