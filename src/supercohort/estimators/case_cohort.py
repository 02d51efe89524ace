"""Lin and Ying's case-cohort estimator, which with sampling strata is Borgan's second."""

from typing import TYPE_CHECKING

from supercohort.estimators.estimator import Cite, Estimator, Fit, FitInputs
from supercohort.inference.case_cohort import lin_ying
from supercohort.pipeline.case_cohort_sample import require_weights, usable_sample
from supercohort.pipeline.efficient import Recipe
from supercohort.pipeline.scan.frames import ScanMethod, classical_frame

if TYPE_CHECKING:  # the job of a fit starts sooner without the config
    from supercohort.config.settings import Settings


def fit_with_design_weights(inputs: FitInputs) -> Fit:
    """Fit the Cox model to the sample, weighting each person by the inverse of their chance."""
    require_weights(inputs.cohort)
    usable = usable_sample(inputs.cohort, inputs.ties)
    return *lin_ying(usable.data), usable.notes


def _in_methods(settings: "Settings", cite: Cite) -> str:
    if settings.design.probability:
        return (
            f"a Cox model with inverse-probability weights and a robust variance {cite('binder')}"
        )
    kind, source = ("Borgan II", "borgan_strata") if settings.design.strata else ("Lin-Ying", "lin")
    return f"the {kind} case-cohort estimator {cite(source)}"


WEIGHTED_SCAN = ScanMethod(classical_frame, for_skew="scan.analysis to stabilised")
CASE_COHORT = Estimator(
    "case_cohort",
    "Case-cohort",
    "The case-cohort estimate uses only the cases and the subcohort.",
    _in_methods,
    sampling="subcohort",
    fit=fit_with_design_weights,
    weights=Recipe("case_cohort", augments=False, shrinkage=0),
    scan=WEIGHTED_SCAN,
    is_classical=True,
    is_design_based=True,
)
