"""The weighted estimates side by side: they agree if the Cox model is right, and part if not."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Reference, Sensitivity
from supercohort.pipeline.efficient import Weighted
from supercohort.pipeline.extreme_values import find_extremes, find_extremes_without_weights
from supercohort.pipeline.missing_terms import best_missing_term

SUSPECT = 0.1  # the p-value of a difference, below which a missing term is looked for
# The effective size of the risk sets, in all and for each coefficient, below which a few people own
# them. An unshrunk estimate is then biased, and a difference from it is its own fault.
_FEWEST, _FEWEST_EACH = 80, 12


def compare_weighted(
    cohort: Cohort, efficient: Weighted, tempered: Weighted, augmented: Weighted
) -> Reference:
    reference = Reference(
        efficient.analysis,
        tempered.analysis,
        augmented.analysis,
        influence=efficient.influence,
        trend=efficient.trend,
    )
    if not cohort.model.terms:
        return reference
    if cohort.design.extent == "unweighted":
        return replace(reference, extremes=tuple(find_extremes_without_weights(cohort)))
    judge = augmented
    if augmented.effective_size < max(_FEWEST, _FEWEST_EACH * len(cohort.model.names)):
        judge = tempered
        message = (
            "The augmented estimate, which needs only the design, failed or rests on too few "
            "people to be believed. So the checks compare with the tempered one in its place."
        )
        reference = replace(reference, notes=(Note("check_skipped", message),))
    if judge.influence is None:
        why = " ".join(note.message for note in judge.analysis.notes)
        message = "The Cox model was not checked. {why}"
        return replace(reference, notes=(Note("check_skipped", message, why=why),))
    reference = replace(
        reference,
        judge=judge.analysis,
        judge_influence=judge.influence,
        misfit=_difference(efficient, judge),
        tempering=_difference(tempered, judge) if judge is augmented else None,
    )
    if efficient.measured is None or efficient.measured_fit is None:
        return reference
    people, fit = cohort.take(efficient.measured), efficient.measured_fit
    reference = replace(reference, extremes=tuple(find_extremes(people, fit)))
    if reference.misfit and reference.misfit.p_values.min() < SUSPECT:
        change, p_value = best_missing_term(people, fit)
        return replace(reference, missing_term=change, missing_term_p=p_value)
    return reference


def _difference(first: Weighted, second: Weighted) -> Sensitivity | None:
    """The two share their people, so its variance comes from the difference of their influence."""
    if first.influence is None or second.influence is None:
        return None
    pairs = zip(first.influence, second.influence, strict=True)
    errors = np.array([np.linalg.norm(one.astype(float) - other) for one, other in pairs])
    errors = np.maximum(errors, 1e-3 * first.analysis.std_errors)  # equal fits differ by rounding
    difference = first.analysis.estimates - second.analysis.estimates
    p_values = 2 * ndtr(-np.abs(difference) / errors)
    return Sensitivity(first.analysis.terms, difference, np.zeros(len(errors)), errors, p_values)
