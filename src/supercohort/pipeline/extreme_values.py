"""Whether a few extreme values own the fit of a straight line that does not hold for them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, pdtr

from supercohort.core.arrays import Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.core.results import Extremes
from supercohort.cox.fit import CoxFit
from supercohort.cox.score_test import score_test

FEW = 0.01  # of the cases
_TAIL = 30  # people
_FEWEST_VALUES = 10  # of a continuous term


def find_extremes(people: Cohort, fit: CoxFit) -> Iterator[Extremes]:
    """For each continuous variable that enters as one straight line. `fit` is of these people.

    The cases show the tail best, since a subcohort seldom holds the few who are far out.
    """
    model, influence = people.model, fit.influence()
    covariance = influence @ influence.T
    for term in model.terms:
        basis = term.bases[0]
        is_alone = sum(other.variables == (basis.variable,) for other in model.terms) == 1
        column = model.positions[term.label][0]
        values = fit.x[column]
        if len(term.bases) > 1 or not (basis.straight and is_alone):
            continue
        if len(np.unique(values)) < _FEWEST_VALUES:
            continue
        of_cases = values[people.event]
        bend = score_test(fit, _rank_among(values, of_cases)[None])
        is_logged = basis.log or basis.transform is not None
        is_positive = not is_logged and np.nanmin(people.columns[basis.variable].at_limits) > 0
        p_value = float(chdtrc(bend.df, bend.chi_square)) if bend.df else np.nan
        tail = np.argsort(-fit.coefficients[column] * values)[:_TAIL]
        p_values = p_value, _outliving(fit, covariance, tail)
        yield Extremes(term.label, basis.variable, bool(is_positive), _share(of_cases), *p_values)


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
