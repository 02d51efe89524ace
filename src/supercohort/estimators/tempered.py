"""The weighted estimator whose weights are shrunk by a tenth of what would be most precise."""

from supercohort.estimators.estimator import Estimator
from supercohort.pipeline.efficient import Recipe

TEMPERED = Estimator(
    "tempered",
    "Tempered",
    "The tempered estimate shrinks the weights of people at very high risk a little, so that none "
    "of them can sway it.",
    weights=Recipe("tempered", augments=True, shrinkage=0.1, has_leverage=True),
    uses_other_cases=True,
)
