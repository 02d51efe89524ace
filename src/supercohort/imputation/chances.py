"""Weights that let people who were drawn with unequal chances teach a covariate model.

A chance that depends on the model's predictors does no harm. So only what those leave unexplained
is weighted away, and the weights stay near 1.
"""

from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort

_NEARLY_CERTAIN = 0.9
_SHORT = 0.05  # of the mean follow-up


class Evened(NamedTuple):
    """By person. With the weights, it is as if they had been drawn with these chances."""

    chances: Floats
    weights: Floats


def of_measured(people: Cohort, predictors: Floats) -> Evened | None:
    """A row of chances for the non-cases, and one for the cases. None if no chance is known."""
    known = people.design.weights
    if known is None:
        return None
    chances, weights = np.ones((2, len(people))), np.ones(len(people))
    for row, kind in enumerate((~people.event, people.event)):
        if (drawn := kind & (known > 0)).any():
            chances[row], own = _evened(people, 1 / known[drawn], drawn, predictors)
            weights[drawn] = own[drawn]
    return Evened(chances, weights)


def of_members(people: Cohort, predictors: Floats) -> Floats | None:
    """The weights of the subcohort, as a sample of cases and non-cases alike."""
    membership = people.design.membership
    if membership is None:
        return None
    member = people.subcohort
    return _evened(people, membership[member], member, predictors, member & ~people.event).weights


def effective(weights: Floats) -> Floats:
    """Scaled to sum to their effective number, by which a fit then judges its own precision."""
    return weights * (weights.sum() / (weights @ weights))


def _evened(
    people: Cohort, own: Floats, drawn: Flags, predictors: Floats, typical: Flags | None = None
) -> Evened:
    """`own` are the chances of the `drawn`, and the `typical` ones fit their prediction."""
    chosen, logs = drawn if typical is None else typical, np.zeros(len(drawn))
    logs[drawn] = np.log(own)
    predicted = given_exit = _predicted(logs, chosen, predictors)
    if people.competing is not None:  # a draw then allows for the person's exit by itself
        given_exit = _predicted(logs, chosen, np.vstack([predictors, _exit(people)]))

    def left_out(chances: Floats) -> Floats:
        return 1 - np.minimum(chances, _NEARLY_CERTAIN)

    # By odds, since the people to impute are those who were not drawn. But the cases stand for all
    # the cohort's cases here, and `unassayed.py` has their odds.
    ratios = predicted[drawn] / own * left_out(own) / left_out(given_exit[drawn])
    ratios = np.where(people.event[drawn], predicted[drawn] / own, ratios)
    weights = np.ones(len(drawn))
    weights[drawn] = effective(ratios)
    return Evened(weights.sum(where=drawn) / ratios.sum() * predicted, weights)


def _predicted(logs: Floats, chosen: Flags, predictors: Floats) -> Floats:
    units = np.maximum(np.abs(predictors[:, chosen]).max(axis=1, keepdims=True), 1e-300)
    slopes = np.linalg.lstsq((predictors[:, chosen] / units).T, logs[chosen], rcond=1e-10)[0]
    return np.exp((slopes @ (predictors / units)).clip(logs[chosen].min(), logs[chosen].max()))


def _exit(people: Cohort) -> Floats:
    length = people.follow_up
    return np.array([length, np.log(length + _SHORT * length.mean())])
