"""Whether a few extreme values own the fit of a straight line that does not hold for them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, pdtr

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.results import Extremes
from supercohort.cox.conditional import fit_conditional
from supercohort.cox.fit import CoxFit
from supercohort.cox.newton import FitError
from supercohort.cox.score_test import score_test
from supercohort.pipeline.conditional import compared_places
from supercohort.pipeline.known_rows import known_matrix, rows_known

FEW = 0.01  # of the cases
_FEWEST_CASES = 50  # among fewer, one ordinary value can hold a large share
_TAIL = 30  # people
_FEWEST_VALUES = 10  # of a continuous term


def find_extremes(people: Cohort, fit: CoxFit) -> Iterator[Extremes]:
    """For each continuous variable that enters as one straight line. `fit` is of these people."""
    influence = fit.influence()
    covariance = influence @ influence.T
    for column, found in _straight_lines(people, fit.x):
        values = fit.x[column]
        bend = score_test(fit, _rank_among(values, values[people.event])[None])
        tail = np.argsort(-fit.coefficients[column] * values)[:_TAIL]
        yield replace(
            found,
            p_value=float(chdtrc(bend.df, bend.chi_square)) if bend.df else np.nan,
            p_outliving=_outliving(fit, covariance, tail),
        )


def find_extremes_without_weights(cohort: Cohort) -> Iterator[Extremes]:
    """Matched sets can still test for a bend, but nothing can test the tail."""
    if not cohort.sets:
        known = cohort.drawn & rows_known(cohort, cohort.model.variables)
        people = cohort.take(np.flatnonzero(known))
        yield from (found for _, found in _straight_lines(people, known_matrix(people)))
        return
    people, _, number, _ = compared_places(cohort)
    x, names = known_matrix(people), (*people.model.names, "rank")
    for column, found in _straight_lines(people, x):
        wider = np.vstack([x, _rank_among(x[column], x[column, people.event])])
        try:
            estimates, covariance = fit_conditional(wider, number, people.event, names)
        except FitError:
            yield found
        else:
            yield replace(found, p_value=float(chdtrc(1, estimates[-1] ** 2 / covariance[-1, -1])))


def _straight_lines(people: Cohort, x: Floats) -> Iterator[tuple[int, Extremes]]:
    """Each one's column of `x`, and its share, still untested.

    The cases show the tail best, since a subcohort seldom holds the few who are far out.
    """
    model = people.model
    for term in model.terms if people.event.sum() >= _FEWEST_CASES else ():
        basis, column = term.bases[0], model.positions[term.label][0]
        is_alone = sum(other.variables == (basis.variable,) for other in model.terms) == 1
        if len(term.bases) > 1 or not (basis.straight and is_alone):
            continue
        if len(np.unique(x[column])) < _FEWEST_VALUES:
            continue
        is_logged = basis.log or basis.transform is not None
        is_positive = not is_logged and np.nanmin(people.columns[basis.variable].at_limits) > 0
        share = _share(x[column, people.event])
        yield column, Extremes(term.label, basis.variable, bool(is_positive), share)


def _outliving(fit: CoxFit, covariance: Floats, tail: Ints) -> float:
    """The least Poisson chance of as few events as the first one, two, ... of these people had.

    A shrunk fit hardly feels them, so it is a fair prediction. Each one's log hazard ratio is
    lowered by its standard error, and they count once whatever their weight, to be safe.
    """
    likelihood, x = fit.likelihood, fit.x[:, tail]
    sets, errors = likelihood.sets, np.sqrt(((covariance @ x) * x).sum(axis=0))
    expected = np.zeros(len(tail))
    for at, risk in enumerate(np.exp(fit.coefficients @ x - errors)):
        # Someone else has the next event with a chance of 1 / (1 + risk x step).
        steps = np.log1p(risk * fit.step_hazard)
        survived = likelihood.over_follow_up(steps)
        survived[sets.cases] -= likelihood.by_time(steps)[sets.case_times]
        expected[at] = max(survived[tail[at]], 0)
    return float(pdtr(sets.event[tail].cumsum(), expected.cumsum()).min())


def _share(values: Floats) -> float:
    """Of the sum of squares, that of the `FEW` who are furthest from the mean."""
    squares = np.sort((values - values.mean()) ** 2)
    return float(squares[-max(round(FEW * len(values)), 1) :].sum() / max(squares.sum(), 1e-300))


def _rank_among(values: Floats, others: Floats) -> Floats:
    """It has no long tail, so it shows how the rest would be fitted if the extremes were not."""
    ordered = np.sort(others)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / len(
        others
    )
