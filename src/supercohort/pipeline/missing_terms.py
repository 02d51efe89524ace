"""The interaction or curve that a Cox model lacks most, by score tests."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.model import Term
from supercohort.cox.fit import CoxFit
from supercohort.cox.score_test import score_test

_STRONGEST = 12  # terms, by the spread of risk that they cause
_FEWEST_VALUES = 5  # for a curve


def best_missing_term(people: Cohort, fit: CoxFit) -> tuple[str, float]:
    """As a change to the formula, in words, with Bonferroni's p-value.

    `fit` is a weighted one of these people.
    """
    ranks = {label: _evidence(fit, columns) for label, columns in _candidates(people, fit)}
    if not ranks:
        return "", 1.0
    best = min(ranks, key=ranks.__getitem__)
    return best, min(ranks[best][0] * len(ranks), 1.0)


def _candidates(people: Cohort, fit: CoxFit) -> Iterator[tuple[str, Floats]]:
    model = people.model
    positions = {term: list(model.positions[term.label]) for term in model.terms}

    def spread(term: Term) -> float:
        return -float(np.std(fit.coefficients[positions[term]] @ fit.x[positions[term]]))

    # The columns are centred, so a product differs from the plain one only by its margins.
    main = [term for term in model.terms if len(term.bases) == 1]
    strongest = sorted(main, key=spread)[:_STRONGEST]
    main = [term for term in main if term in strongest]
    for first, second in combinations(main, 2):
        if first.variables != second.variables:
            products = fit.x[positions[first], None] * fit.x[positions[second]]
            yield f"adding {first.label}:{second.label}", products.reshape(-1, len(people))
    for term in main:
        basis, column = term.bases[0], fit.x[positions[term][0]]
        if basis.straight and len(np.unique(column)) >= _FEWEST_VALUES:
            name = f"log({basis.variable})" if basis.log else basis.variable
            yield f"ns({name}, 3) in place of {term.label}", np.array([column**2, column**3])


def _evidence(fit: CoxFit, extra: Floats) -> tuple[float, float]:
    """The p-value, then minus the statistic, for when p underflows."""
    test = score_test(fit, extra)
    return float(chdtrc(test.df, test.chi_square)) if test.df else 2.0, -test.chi_square
