"""Whether a few extreme values own the fit of a straight line that does not hold for them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.results import Extremes
from supercohort.cox.fit import CoxFit
from supercohort.cox.score_test import score_test

FEW = 0.01  # of the cases
_FEWEST_CASES = 5
_FEWEST_VALUES = 10  # of a continuous term


def find_extremes(people: Cohort, fit: CoxFit) -> Iterator[Extremes]:
    """For each continuous variable that enters as one straight line. `fit` is of these people.

    The cases show the tail best, since a subcohort seldom holds the few who are far out.
    """
    model = people.model
    for term in model.terms:
        basis = term.bases[0]
        is_alone = sum(other.variables == (basis.variable,) for other in model.terms) == 1
        values = fit.x[model.positions[term.label][0]]
        if len(term.bases) > 1 or not (basis.straight and is_alone):
            continue
        if len(np.unique(values)) < _FEWEST_VALUES:
            continue
        of_cases = values[people.event]
        bend = score_test(fit, _rank_among(values, of_cases)[None])
        is_logged = basis.log or basis.transform is not None
        is_positive = not is_logged and np.nanmin(people.columns[basis.variable].at_limits) > 0
        p_value = float(chdtrc(bend.df, bend.chi_square)) if bend.df else np.nan
        yield Extremes(term.label, basis.variable, bool(is_positive), _share(of_cases), p_value)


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
