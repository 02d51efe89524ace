"""Self and Prentice's estimator, whose risk sets hold only the subcohort."""

from functools import partial
from typing import TYPE_CHECKING

from supercohort.core.notes import Note
from supercohort.estimators.estimator import Cite, Estimator, Fit, FitInputs
from supercohort.estimators.prentice import FOR_SKEW, describe_weights_and_variance
from supercohort.inference.block.classical import SelfPrentice
from supercohort.inference.case_cohort import self_prentice, uncovered_cases
from supercohort.pipeline.case_cohort_sample import usable_sample
from supercohort.pipeline.scan.frames import ScanMethod, classical_frame

if TYPE_CHECKING:  # the job of a fit starts sooner without the config
    from supercohort.config.settings import Settings


def _fit(inputs: FitInputs) -> Fit:
    usable = usable_sample(inputs.cohort, inputs.ties)
    notes = usable.notes
    if count := int(uncovered_cases(usable.data).sum()):
        message = "Self-Prentice leaves out cases at whose time nobody in the subcohort is at risk."
        notes += (Note("left_out", message, count=count),)
    return *self_prentice(usable.data), notes


def _in_methods(settings: "Settings", cite: Cite) -> str:
    if settings.design.strata and settings.has_weights and not settings.design.probability:
        return f"the Borgan I case-cohort estimator {cite('borgan_strata')}"
    return (
        f"the Self-Prentice estimator {cite('self')}{describe_weights_and_variance(settings, cite)}"
    )


SELF_PRENTICE = Estimator(
    "self_prentice",
    "Self-Prentice",
    in_methods=_in_methods,
    sampling="subcohort",
    needs_weights=False,
    fit=_fit,
    scan=ScanMethod(partial(classical_frame, kind=SelfPrentice), for_skew=FOR_SKEW),
)
