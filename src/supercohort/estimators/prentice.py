"""Prentice's estimator: a case from outside the subcohort is at risk only at their own event."""

from functools import partial
from typing import TYPE_CHECKING

from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.cox.risk_sets import RiskSets
from supercohort.estimators.estimator import Cite, Estimator, Fit, FitInputs
from supercohort.inference.block.classical import Prentice
from supercohort.inference.case_cohort import prentice
from supercohort.pipeline.case_cohort_sample import usable_sample
from supercohort.pipeline.scan.frames import ScanMethod, classical_frame

if TYPE_CHECKING:  # the job of a fit starts sooner without the config
    from supercohort.config.settings import Settings

FOR_SKEW = "scan.analysis to stabilised, which needs the cohort's size"
_MOST_TIED = 0.03  # of a risk set; log hazard ratios shrink by about this share


def _fit(inputs: FitInputs) -> Fit:
    usable = usable_sample(inputs.cohort, inputs.ties)
    return *prentice(usable.data), usable.notes


def describe_weights_and_variance(settings: "Settings", cite: Cite) -> str:
    design, words = settings.design, ""
    if settings.has_weights and (design.strata or design.probability):
        words += ", weighted in its risk sets by the inverse sampling probabilities"
    if design.probability or not settings.has_weights:
        words += f" with a robust variance {cite('barlow')}"
    return words


def _in_methods(settings: "Settings", cite: Cite) -> str:
    return f"Prentice's estimator {cite('prentice')}{describe_weights_and_variance(settings, cite)}"


def _find_heavy_ties(cohort: Cohort) -> Note | None:
    """The estimator lets all of a time's cases into its risk set, who then dilute it."""
    sets = RiskSets(cohort.time, cohort.event, cohort.entry, cohort.baseline_strata(cohort.model))
    outsiders = sets.total_of_cases((cohort.drawn & ~cohort.subcohort)[sets.cases].astype(float))
    at_risk = sets.total(cohort.subcohort.astype(float)) + outsiders
    share = ((outsiders - 1).clip(0) / at_risk.clip(1))[sets.case_times].mean()
    if share < _MOST_TIED:
        return None
    message = (
        "Event times are so heavily tied that other cases from outside the subcohort make up "
        "{share:.0%} of a risk set in Prentice's estimator, which pulls its hazard ratios "
        "towards 1.{advice} For a scan, set scan.analysis to self_prentice too."
    )
    return Note("tied_times", message, "warning", share=share, advice="")


PRENTICE = Estimator(
    "prentice",
    "Prentice",
    in_methods=_in_methods,
    sampling="subcohort",
    needs_weights=False,
    fit=_fit,
    scan=ScanMethod(partial(classical_frame, kind=Prentice), for_skew=FOR_SKEW),
    find_bias=_find_heavy_ties,
    alternative="self_prentice",
    suits_sparse_strata=True,
)
