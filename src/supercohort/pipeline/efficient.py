"""The estimates that need only the Cox model and the sampling weights to be right."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, Reference, Sensitivity, TrendScore
from supercohort.cox.fit import CoxFit
from supercohort.cox.newton import FitError
from supercohort.inference.efficient.fit import TEMPERED, WeightedFit, fit_weighted
from supercohort.inference.efficient.hazard import trend_score
from supercohort.inference.efficient.study import TwoPhase
from supercohort.pipeline.missing_terms import best_missing_term
from supercohort.pipeline.two_phase import Prepared, two_phase
from supercohort.pipeline.wald import no_estimate, wald_analysis

# By analysis: whether the unmeasured people are added, and the share of k.
RECIPES = {
    "efficient": (True, 1.0),
    "tempered": (True, TEMPERED),
    "stabilised": (False, 1.0),
    "case_cohort": (False, 0.0),
    "samuelsen": (False, 0.0),
}
_WORTH_A_SUGGESTION = 0.05
_FEWEST, _FEWEST_EACH = 25, 5  # measured cases, or non-cases: in all, and for each coefficient
_MOST_THIN = 0.1


def fit_weighted_analysis(name: str, cohort: Cohort, auxiliary: Auxiliary, ties: str) -> Analysis:
    try:
        prepared = two_phase(cohort, auxiliary, ties)
        return _analysis(name, cohort, prepared, fit_weighted(prepared.study, *RECIPES[name]))
    except FitError as error:
        return no_estimate(name, cohort.model, error)


class Efficient(NamedTuple):
    """The half of a `Reference` that the estimates need. The other half is only for the checks."""

    analysis: Analysis
    influence: np.ndarray
    trend: TrendScore | None = None
    measured_fit: CoxFit | None = None  # None if there is no estimate


def fit_reference(cohort: Cohort, auxiliary: Auxiliary, ties: str) -> Reference:
    return add_tempered(fit_efficient(cohort, auxiliary, ties), cohort, auxiliary, ties)


def fit_efficient(cohort: Cohort, auxiliary: Auxiliary, ties: str) -> Efficient:
    """A failure must not stop the other analyses, so it comes back as NaN with a warning."""
    nothing = np.empty((0, len(cohort)), np.float32)
    try:
        prepared = two_phase(cohort, auxiliary, ties)
        fit = fit_weighted(
            prepared.study, *RECIPES["efficient" if cohort.is_whole else "stabilised"]
        )
    except FitError as error:
        return Efficient(no_estimate("efficient", cohort.model, error), nothing)
    trend = trend_score(fit, prepared.of_cohort)
    if not cohort.is_whole:  # the stabilised fit can still check that hazards are proportional
        needs_cohort = FitError("It needs the whole cohort.")
        return Efficient(no_estimate("efficient", cohort.model, needs_cohort), nothing, trend)
    analysis = _analysis("efficient", cohort, prepared, fit)
    influence = _stored_influence(prepared, fit)
    return Efficient(analysis, influence, trend, fit.measured_fit)


def add_tempered(first: Efficient, cohort: Cohort, auxiliary: Auxiliary, ties: str) -> Reference:
    efficient, influence, trend, measured_fit = first
    nothing = np.empty((0, len(cohort)), np.float32)
    if measured_fit is None:
        error = FitError("It needs the efficient one, which failed.")
        tempered = no_estimate("tempered", cohort.model, error)
        return Reference(efficient, tempered, nothing, nothing, trend=trend)
    prepared = two_phase(cohort, auxiliary, ties)
    study = prepared.study
    try:
        fit = fit_weighted(study, *RECIPES["tempered"])
    except FitError as error:
        tempered = no_estimate("tempered", cohort.model, error)
        message = f"The Cox model was not checked, as the tempered estimate failed. {error}"
        notes = (Note("check_skipped", message),)
        return Reference(efficient, tempered, influence, nothing, trend=trend, notes=notes)
    reference = Reference(
        efficient=efficient,
        tempered=_analysis("tempered", cohort, prepared, fit),
        influence=influence,
        tempered_influence=_stored_influence(prepared, fit),
        trend=trend,
    )
    misfit = _misfit(reference)
    if not misfit.p_values.min() < _WORTH_A_SUGGESTION:
        return replace(reference, misfit=misfit)
    people = cohort.take(prepared.rows[study.measured[study.known]])
    return replace(reference, misfit=misfit, missing_term=best_missing_term(people, measured_fit))


def _analysis(name: str, cohort: Cohort, prepared: Prepared, fit: WeightedFit) -> Analysis:
    notes = prepared.notes
    if thin := fit.equations.thin:
        message = (
            f"In the {name} estimate, the weights made some cases' risk sets too small to divide "
            "by, so their means were expanded round those of the unweighted risk sets."
        )
        notes += (Note("thin_risk_set", message, count=thin),)
    notes += tuple(sample_doubts(name, prepared.study, thin))
    influence = prepared.of_cohort(fit.influence)
    return wald_analysis(name, cohort.model, fit.coefficients, influence @ influence.T, notes)


def sample_doubts(name: str, study: TwoPhase, thin: int) -> Iterator[Note]:
    """Where simulations show the intervals to be off, or end: see docs/method.md."""
    event = study.event[study.measured[study.known]]
    fewest = max(_FEWEST_EACH * len(study.names), _FEWEST)
    for who, count in {"cases": event.sum(), "non-cases": (~event).sum()}.items():
        if count < fewest:
            message = (
                f"{count:,} measured {who} are few for {len(study.names)} coefficients: below "
                f"{fewest}, the efficient and stabilised estimates can be too far from 1 and their "
                "intervals too wide. Shorten model.formula."
            )
            yield Note("small_sample", message, "warning")
    if sparse := np.count_nonzero(study.sparse[study.sets.case_times]):
        message = (
            f"For {sparse:,} cases, few measured non-cases are in the risk set. That biases the "
            "estimates that weight only the measured people away from 1, and makes the efficient "
            "one's intervals a little narrow. Use fewer levels in strata(). Otherwise the "
            "efficient estimate is the one to report."
        )
        yield Note("sparse_risk_sets", message, "warning")
    elif thin > _MOST_THIN * study.event.sum():
        message = (
            f"For {thin:,} cases, too few measured non-cases are in the risk set, so the {name} "
            "estimate leans on its working model. Use fewer levels in strata()."
        )
        yield Note("sparse_risk_sets", message, "warning")


def _stored_influence(prepared: Prepared, fit: WeightedFit) -> np.ndarray:
    """In single precision, which is ample for a test and halves what is stored."""
    return prepared.of_cohort(fit.influence).astype(np.float32)


def _misfit(reference: Reference) -> Sensitivity:
    """The two weight people differently, so they estimate the same only if the model is right."""
    efficient, tempered = reference.efficient, reference.tempered
    pairs = zip(reference.influence, reference.tempered_influence, strict=True)
    errors = np.array([np.linalg.norm(first.astype(float) - second) for first, second in pairs])
    errors = np.maximum(errors, 1e-3 * efficient.std_errors)  # equal fits differ by rounding
    difference = efficient.estimates - tempered.estimates
    p_values = 2 * ndtr(-np.abs(difference) / errors)
    return Sensitivity(efficient.terms, difference, np.zeros(len(errors)), errors, p_values)
