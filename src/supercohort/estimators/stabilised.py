"""The weighted Cox fit of the measured people, with fully shrunk weights."""

from supercohort.estimators.estimator import Estimator
from supercohort.pipeline.efficient import Recipe
from supercohort.pipeline.scan.frames import ScanMethod, stabilised_frame

STABILISED = Estimator(
    "stabilised",
    "Stabilised",
    "The stabilised estimate shrinks the weights of people at high risk, so that none of them can "
    "sway it.",
    weights=Recipe("stabilised", augments=False, shrinkage=1),
    scan=ScanMethod(stabilised_frame, is_shrunk=True),
    uses_other_cases=True,
)
