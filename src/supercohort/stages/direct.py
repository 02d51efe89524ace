"""Rule `direct`: an analysis without imputation."""

from supercohort.core.results import Analysis
from supercohort.stages.records import Predicted, Stored
from supercohort.steps.direct import fit_without_imputation


def run(cleaned: Stored, name: str, ties: str, predicted: Stored | None = None) -> Analysis:
    influence = predicted.load(Predicted).influence if predicted else None
    return fit_without_imputation(name, cleaned.cohort(), ties, influence)
