"""The weights of the cases, the subcohort and the supersample together."""

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.results import Sample, Submodel, Supersample
from supercohort.pipeline.likelihood import nelson_aalen
from supercohort.pipeline.supersample import guiding_influence
from supercohort.sampling.allocation import size_measure
from supercohort.sampling.designs import DESIGNS, rake_by_influence
from supercohort.sampling.raking import RakingError, rake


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
    positions = np.searchsorted(supersample.rows, rows[people.pool])
    probabilities[people.pool] = supersample.probabilities[positions]
    noncases = cohort.count_by_stratum(~cohort.event)
    influence = guiding_influence(cohort, submodel, supersample.method)

    # Only those who stand for others are reweighted: never cases, nor a stratum sampled whole.
    sampled_in_part = people.count_by_stratum(~people.event) < noncases
    stood_for = ~cohort.event if weights == "calibrated" else cohort.pool
    stood_for &= sampled_in_part[cohort.stratum]
    free = np.flatnonzero(stood_for[rows])
    result = 1 / probabilities
    if len(free) and weights == "calibrated":
        size = size_measure(influence, np.flatnonzero(cohort.pool))[rows[free]]
        if people.design.weights is not None:
            result[free] = _sharing_the_pool(
                people.take(free), result[free], size, cohort.pool.sum()
            )
        elif DESIGNS[supersample.method].uses_influence:
            start = _starting_weights(cohort, people, probabilities)[free]
            result[free] = rake_by_influence(start, people.pool[free], size, int(stood_for.sum()))
        else:
            strata = people.stratum[free]
            result[free] = noncases[strata] / np.bincount(strata)[strata]
    if len(free) and predicted is not None:
        result[free] = _rake_on_full_model(result[free], rows[free], predicted, stood_for)
    hazard, competing_hazard = nelson_aalen(cohort)
    return Sample(
        method=supersample.method,
        people=people,
        rows=rows,
        weights=result,
        probabilities=probabilities,
        hazard=hazard[rows],
        balancing=influence.take(rows, axis=1),
        raked_on=np.empty((0, len(rows))) if predicted is None else predicted.take(rows, axis=1),
        noncases=noncases,
        competing_hazard=None if competing_hazard is None else competing_hazard[rows],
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
    count = cohort.count_by_stratum
    for_subcohort = (count() / np.maximum(count(cohort.subcohort), 1))[people.stratum]
    for_pool = (count(~cohort.event) / np.maximum(count(cohort.pool), 1))[people.stratum]
    return np.where(people.pool, for_pool / probabilities, for_subcohort)


def _sharing_the_pool(people: Cohort, inverse: Floats, size: Floats, pool: int) -> Floats:
    """With known chances. Members count once each, and stand for a share of the pool as well.

    The shares are the paper's. Someone who was sure to be drawn stands for nobody else.
    """
    others = np.where(people.pool, inverse, people.design.known_weights(len(people)) - 1)
    member = ~people.pool & (others > 0)
    share = size[member].sum() / size[member | people.pool].sum() if pool else 0.0
    of_pool = (1 - share) * pool / max(others[people.pool].sum(), 1)
    return np.where(people.pool, of_pool * others, 1 + share * others)


def _rake_on_full_model(weights: Floats, rows: Ints, predicted: Floats, stood_for: Flags) -> Floats:
    variables = np.vstack([np.ones(len(rows)), predicted[:, rows]])
    try:
        return rake(weights, variables, np.append(stood_for.sum(), predicted @ stood_for))
    except RakingError as error:
        raise RakingError(
            f"{error} Raise supersample.size, or turn off supersample.full_model_calibration."
        ) from None
