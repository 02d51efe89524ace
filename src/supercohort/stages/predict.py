"""Rule `predict`: everyone's predicted influence on the full model."""

from supercohort.stages.records import Predicted, Stored, load_auxiliary
from supercohort.steps.predicted import predict_influence


def run(cleaned: Stored, ties: str, seed: int, auxiliary: Stored | None = None) -> Predicted:
    return Predicted(predict_influence(cleaned.cohort(), load_auxiliary(auxiliary), ties, seed))
