"""The Cox fit of the low-cost terms, whose influence values guide the supersample."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.matching import match_donors
from supercohort.core.notes import Note
from supercohort.core.results import Submodel
from supercohort.core.streams import stream
from supercohort.core.variables import as_predictors
from supercohort.cox.fit import fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.risk_sets import RiskSets
from supercohort.pipeline.likelihood import risk_sets


def fit_submodel(cohort: Cohort, ties: str, seed: int) -> Submodel:
    model, sets = cohort.submodel, risk_sets(cohort, cohort.submodel)
    if not model.terms:
        return _baseline_alone(sets)
    values, notes = cohort.values, []
    for name in model.variables:
        if unknown := int(cohort.columns[name].unknown.sum()):
            values[name] = _fill(cohort, name, sets.nelson_aalen(), stream(seed, "fill", name))
            message = "Unknown values of {variable} were filled once, for the submodel only."
            notes.append(Note("filled_for_submodel", message, count=unknown, variable=name))
    likelihood = PartialLikelihood(sets, np.ones(len(cohort)), ties)
    fit = fit_cox(likelihood, model.matrix(values), model.names)
    # In standard errors, so that the design does not depend on a variable's unit.
    influence = fit.influence()
    influence /= np.sqrt(np.diag(fit.covariance))[:, None]
    return Submodel(model.names, fit.coefficients, fit.covariance, influence, tuple(notes))


def _baseline_alone(sets: RiskSets) -> Submodel:
    """Without a term, the one coefficient is the log of a factor on the baseline hazard.

    A person's influence on it is their events less their expected events. So a non-case is drawn in
    proportion to their expected events, which are their weight in the risk sets.
    """
    variance = 1 / max(len(sets.cases), 1)
    influence = (sets.event - sets.nelson_aalen()) * np.sqrt(variance)
    return Submodel(("baseline hazard",), np.zeros(1), np.array([[variance]]), influence[None])


def _fill(cohort: Cohort, name: str, hazard: Floats, rng: np.random.Generator) -> Floats:
    """Borrow the value of someone alike in the outcome and the other low-cost variables.

    A poor fill costs efficiency only: the weights are right for any size measure.
    """
    column = cohort.columns[name]
    values = column.at_limits.copy()
    missing = np.isnan(values)
    others = [cohort.columns[other] for other in cohort.submodel.variables if other != name]
    predictors = np.vstack(
        [cohort.event, hazard, *(as_predictors(c.variable, c.values) for c in others)]
    )
    predictors -= np.nanmean(predictors, axis=1, keepdims=True)
    np.nan_to_num(predictors, copy=False)
    outcomes = as_predictors(column.variable, values)
    outcomes = np.where(missing, 0, outcomes - outcomes[:, ~missing].mean(axis=1, keepdims=True))
    lengths = np.linalg.norm(predictors, axis=1, keepdims=True)
    predictors /= np.where(lengths > 0, lengths, 1)  # unlike units would cost the slopes digits
    gram, cross = predictors @ predictors.T, predictors @ outcomes.T
    slopes = np.linalg.lstsq(gram, cross, rcond=1e-10)[0]
    # Levels have one prediction each; match on the combination that varies most.
    combination = np.linalg.eigh(slopes.T @ cross)[1][:, -1]
    # Its sign is arbitrary. No symmetry between levels can make this sum zero.
    combination *= np.copysign(1, combination @ np.exp(-np.arange(len(combination))))
    score = (slopes @ combination) @ predictors
    values[missing] = values[~missing][match_donors(score[~missing], score[missing], rng)]
    return values
