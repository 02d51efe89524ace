"""The weighted estimates, which need no model of the expensive variables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from supercohort.core.arrays import Ints
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, TrendScore
from supercohort.cox.fit import CoxFit
from supercohort.cox.newton import FitError
from supercohort.inference.efficient.fit import WeightedFit, fit_weighted, with_leverage
from supercohort.inference.efficient.hazard import trend_score
from supercohort.inference.efficient.study import TwoPhase
from supercohort.pipeline.two_phase import Prepared, two_phase
from supercohort.pipeline.wald import empty_analysis, no_estimate, wald_analysis


class Recipe(NamedTuple):
    """How a weighted estimator treats the sampling weights."""

    name: str  # of the analysis
    augments: bool  # it adds the unmeasured people, if the file has them
    shrinkage: float  # from 0 for the design's own weights, to 1 for the most precise ones
    has_leverage: bool = False  # its variance is adjusted for leverage


_FEWEST, _FEWEST_EACH = 25, 5  # measured cases, or non-cases: in all, and for each coefficient
_MOST_THIN = 0.1


class Weighted(NamedTuple):
    """An estimate, with what the checks need of it. The rest is None if there is no estimate."""

    analysis: Analysis
    influence: NDArray[np.float32] | None = None  # single precision is ample for a test
    effective_size: float = 0.0  # of its risk sets
    # The next three are only of a fully shrunk fit.
    trend: TrendScore | None = None
    measured_fit: CoxFit | None = None
    measured: Ints | None = None  # the people of that fit, in the cohort


def fit_by_recipe(recipe: Recipe, cohort: Cohort, prepared: Prepared) -> WeightedFit:
    _, augments, shrinkage, has_leverage = recipe
    try:
        fit = fit_weighted(prepared.study, augments and cohort.is_whole, shrinkage)
    except FitError:
        if shrinkage or not (augments and cohort.is_whole):
            raise
        # Unshrunk weights can leave those equations without a root. A likelihood has a maximum.
        fit = fit_weighted(prepared.study, False, shrinkage)
    return with_leverage(fit) if has_leverage else fit


def fit_weighted_analysis(
    recipe: Recipe, cohort: Cohort, auxiliary: Auxiliary, ties: str, for_checks: bool = True
) -> Weighted:
    """A failure must not stop the other analyses, so it comes back as NaN with a warning."""
    name = recipe.name
    if not cohort.model.terms:
        return Weighted(empty_analysis(name))
    try:
        prepared = two_phase(cohort, auxiliary, ties)
        fit = fit_by_recipe(recipe, cohort, prepared)
        influence = prepared.of_cohort(fit.plain_influence)
        covariance = fit.widening @ (influence @ influence.T) @ fit.widening.T
    except (FitError, np.linalg.LinAlgError) as error:
        return Weighted(no_estimate(name, cohort.model, error))
    study, notes = prepared.study, (*prepared.notes, *_describe_fit(recipe, cohort, fit))
    analysis = wald_analysis(name, cohort.model, fit.coefficients, covariance, notes)
    if not for_checks:
        return Weighted(analysis)
    # Only augmentation takes the bias out of a ratio over a few people.
    is_biased = study.sparse.any() and not fit.equations.parts.augmented
    weighted = Weighted(
        analysis, influence.astype(np.float32), 0 if is_biased else fit.effective_size
    )
    if recipe.shrinkage < 1:
        return weighted
    return weighted._replace(
        trend=trend_score(fit, prepared.of_cohort),
        measured_fit=fit.measured_fit,
        measured=prepared.rows[study.measured[study.known]],
    )


def _describe_fit(recipe: Recipe, cohort: Cohort, fit: WeightedFit) -> Iterator[Note]:
    name, study, could = recipe.name, fit.equations.study, recipe.augments and cohort.is_whole
    if could and len(study.measured) < len(study) and not fit.equations.parts.augmented:
        message = (
            "The {analysis} equations had no solution, so that estimate weights the measured "
            "people alone. It aims at the same fit, less precisely."
        )
        yield Note("not_augmented", message, analysis=name)
    if thin := fit.equations.thin:
        message = (
            "In the {analysis} estimate, the weights made some cases' risk sets too small to "
            "divide by, so their means were expanded round those of the unweighted risk sets."
        )
        yield Note("thin_risk_set", message, count=thin, analysis=name)
    yield from sample_warnings(study)
    is_sparse = study.sparse[study.sets.case_times].any()
    if recipe.shrinkage and not is_sparse and thin > _MOST_THIN * study.event.sum():
        message = (
            "For {thin:,} cases, too few measured non-cases are in the risk set, so the "
            "{analysis} estimate leans on its working model. Use fewer levels in strata()."
        )
        yield Note("sparse_risk_sets", message, "warning", thin=thin, analysis=name)


def sample_warnings(study: TwoPhase) -> Iterator[Note]:
    """Warn of a sample that is too small or too sparse to weight: see docs/method.md."""
    event = study.event[study.measured[study.known]]
    fewest = max(_FEWEST_EACH * len(study.names), _FEWEST)
    for who, count in {"cases": event.sum(), "non-cases": (~event).sum()}.items():
        if count < fewest:
            message = (
                "{number:,} measured {who} are few for {coefficients} coefficients: below "
                "{fewest}, the weighted estimates can be too far from 1 and their intervals "
                "too wide. Shorten model.formula."
            )
            yield Note(
                "small_sample",
                message,
                "warning",
                number=count,
                who=who,
                coefficients=len(study.names),
                fewest=fewest,
            )
    if sparse := np.count_nonzero(study.sparse[study.sets.case_times]):
        message = (
            "For {sparse:,} cases, few measured non-cases are in the risk set. That biases the "
            "estimates that weight only the measured people away from 1. Use fewer levels in "
            "strata()."
        )
        yield Note("sparse_risk_sets", message, "warning", sparse=sparse)
