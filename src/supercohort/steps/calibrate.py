"""The weights of the cases, the subcohort and the supersample together."""

import numpy as np

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.results import Sample, Submodel, Supersample
from supercohort.sampling.allocation import size_measure
from supercohort.sampling.designs import DESIGNS, rake_by_influence
from supercohort.sampling.raking import RakingError, rake
from supercohort.steps.likelihood import risk_sets
from supercohort.steps.supersample import guiding_influence


def calibrate(
    cohort: Cohort,
    submodel: Submodel | None,
    supersample: Supersample,
    weights: str,
    predicted: Floats | None = None,
) -> Sample:
    """`predicted` full-model influence values, if given, add calibration equations."""
    rows = _sampled_rows(cohort, supersample)
    people = cohort.take(rows)
    probabilities = np.ones(len(rows))
    probabilities[people.pool] = supersample.probabilities[
        np.searchsorted(supersample.rows, rows[people.pool])
    ]
    noncases = cohort.count_by_stratum(~cohort.event)
    influence = guiding_influence(cohort, submodel, supersample.method)
    # Cases keep weight 1, and so does a stratum in which everyone is sampled.
    partial = people.count_by_stratum(~people.event) < noncases
    free = np.flatnonzero(~people.event & partial[people.stratum])
    result = 1 / probabilities
    if len(free) and weights == "calibrated":
        if DESIGNS[supersample.method].uses_influence:
            size = size_measure(influence, np.flatnonzero(cohort.pool))[rows[free]]
            start = _starting_weights(cohort, people, probabilities)[free]
            result[free] = rake_by_influence(
                start, people.pool[free], size, noncases[partial].sum()
            )
        else:
            strata = people.stratum[free]
            result[free] = noncases[strata] / np.bincount(strata)[strata]
    if len(free) and predicted is not None:
        if weights != "calibrated":
            free = free[people.pool[free]]
        stood_for = (~cohort.event if weights == "calibrated" else cohort.pool) & partial[
            cohort.stratum
        ]
        result[free] = _rake_on_full_model(
            result[free], predicted[:, rows[free]], predicted @ stood_for, stood_for.sum()
        )
    return Sample(
        method=supersample.method,
        people=people,
        rows=rows,
        weights=result,
        probabilities=probabilities,
        hazard=risk_sets(cohort, cohort.model).nelson_aalen()[rows],
        balancing=influence.take(rows, axis=1),
        raked_on=np.empty((0, len(rows))) if predicted is None else predicted.take(rows, axis=1),
        noncases=noncases,
    )


def _sampled_rows(cohort: Cohort, supersample: Supersample) -> Ints:
    """The supersample last and each part in order of time, which is what makes a chain fast."""
    strata = cohort.baseline_strata(cohort.model)

    def ordered(rows: Ints) -> Ints:
        keys = [cohort.time[rows]] if strata is None else [cohort.time[rows], strata[rows]]
        return rows[np.lexsort(keys)]

    return np.concatenate([ordered(np.flatnonzero(~cohort.pool)), ordered(supersample.rows)])


def _starting_weights(cohort: Cohort, people: Cohort, probabilities: Floats) -> Floats:
    """The subcohort and the supersample each start by standing for their stratum's non-cases.

    With 1/pi alone the supersample stands for the pool only, and raking to unstratified totals
    then shrinks every stratum whose subcohort is a large part of it.
    """
    for_subcohort = cohort.count_by_stratum() / np.maximum(
        cohort.count_by_stratum(cohort.subcohort), 1
    )
    for_pool = cohort.count_by_stratum(~cohort.event) / np.maximum(
        cohort.count_by_stratum(cohort.pool), 1
    )
    return np.where(
        people.pool, for_pool[people.stratum] / probabilities, for_subcohort[people.stratum]
    )


def _rake_on_full_model(weights: Floats, influence: Floats, totals: Floats, count: int) -> Floats:
    try:
        return rake(
            weights, np.vstack([np.ones(len(weights)), influence]), np.append(count, totals)
        )
    except RakingError as error:
        raise RakingError(
            f"{error} Raise supersample.size, or turn off supersample.full_model_calibration."
        ) from None
