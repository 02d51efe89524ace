"""Everyone's expected influence on the full model, from what is known of everyone."""

from dataclasses import replace

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.options import ChainOptions
from supercohort.core.streams import stream
from supercohort.cox.fit import fit_cox
from supercohort.cox.newton import EXACT, ROUGH
from supercohort.imputation.chain import impute
from supercohort.imputation.predictors import outcome_predictors
from supercohort.imputation.problem import prepare
from supercohort.pipeline.completed import fill_in
from supercohort.pipeline.likelihood import likelihood_of, nelson_aalen

_IMPUTATIONS = 10
_SWEEPS = 4


def predict_influence(cohort: Cohort, auxiliary: Auxiliary, ties: str, seed: int) -> Floats:
    """The mean over MICE imputations of every row, terms by people.

    Measured rows are imputed too. A calibration variable that were sharper in the sample than
    outside it would bias the weights.
    """
    model, likelihood = cohort.model, likelihood_of(cohort, ties)
    teachers = np.flatnonzero(~cohort.pool)
    rows = np.concatenate([teachers, np.arange(len(cohort))])
    stacked = _blank_after(
        replace(cohort, columns=auxiliary.columns | cohort.columns).take(rows), len(teachers)
    )
    options = ChainOptions("mice", _SWEEPS, ties, "measured", {}, (), bias_correction=False)
    hazard, competing = nelson_aalen(cohort)
    outcome = outcome_predictors(
        stacked, hazard[rows], None if competing is None else competing[rows], options
    )
    noncases = cohort.count_by_stratum(~cohort.event)
    problem = prepare(stacked, tuple(auxiliary.columns), outcome, noncases, options)
    total, start = np.zeros((len(model.names), len(cohort))), None
    for number in range(_IMPUTATIONS):
        values = fill_in(
            stacked, impute(problem, likelihood, stream(seed, "predict", number)).imputed
        )
        x = model.matrix({name: values[name][len(teachers) :] for name in model.variables})
        fit = fit_cox(likelihood, x, model.names, start, ROUGH if number else EXACT)
        total += fit.influence()
        start = fit.coefficients
    return total / _IMPUTATIONS


def _blank_after(people: Cohort, count: int) -> Cohort:
    """Only the first `count` people keep their expensive values and their place in a fit."""
    first = np.arange(len(people)) < count
    columns = dict(people.columns)
    for name in people.expensive:
        columns[name] = columns[name].mapped(lambda values: np.where(first, values, np.nan))
    return replace(people, columns=columns, subcohort=people.subcohort & first)
