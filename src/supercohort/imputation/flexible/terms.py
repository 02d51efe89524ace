"""Curves and interactions, added to a regression only where the data ask for them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.linear import weighted_gram

# A product of factors. Each is a row of the design, held between two ends so that no term runs
# away outside the fitted people's range; with one end inside that range, a factor is a hinge.
Term = tuple[tuple[int, float, float], ...]

_STRONGEST = 8  # predictors that may get more than a square
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_ROWS_PER_TERM = 40
_MOST_TERMS = 8
_TIED = 1e-6  # a relative difference that is only rounding, and so must decide nothing


def with_terms(design: Floats, terms: Sequence[Term]) -> Floats:
    return np.concatenate([design, term_rows(design, terms)]) if terms else design


def term_rows(design: Floats, terms: Sequence[Term]) -> Floats:
    rows, factors = np.ones((len(terms), design.shape[1])), {}
    for row, term in zip(rows, terms, strict=True):
        for factor in term:
            if factor not in factors:
                j, low, high = factor
                factors[factor] = np.minimum(np.maximum(design[j], low), high)
            row *= factors[factor]
    return rows


def choose_terms(design: Floats, outcome: Floats, weights: Floats) -> tuple[Term, ...]:
    """For a weighted regression on the design, whose first row is the intercept."""
    most = min(_MOST_TERMS, design.shape[1] // _ROWS_PER_TERM)
    if not most or len(design) == 1:
        return ()
    candidates = _candidates(design, outcome, weights)
    chosen = forward_selection(design, term_rows(design, candidates), outcome, weights, most)
    return tuple(candidates[j] for j in chosen)


def forward_selection(
    design: Floats, candidates: Floats, outcome: Floats, weights: Floats, most: int
) -> list[int]:
    """The bar is low: a needless term costs a little precision, and a missing one costs bias."""
    bar = 2 * np.log(max(len(candidates), 4))
    floor = 1e-6 * (candidates**2 @ weights)
    left = _left_by(design, np.vstack([candidates, outcome]), weights)
    chosen: list[int] = []
    while len(chosen) < most and len(candidates):
        squares, weighted = left[:-1] ** 2, weights * left[-1]
        scores, sizes = (left[:-1] @ weighted) ** 2, squares @ weights
        passes = (scores > bar * (squares @ weighted**2)) & (sizes > floor)
        if not passes.any():
            break
        # On a variable with few values, several curves gain the same. The first is taken.
        gains = passes * scores / np.where(passes, sizes, 1)
        best = int(np.argmax(gains >= (1 - _TIED) * gains.max()))
        left -= np.outer(left @ (weights * left[best]) / sizes[best], left[best])
        chosen.append(best)
    return chosen


def _left_by(design: Floats, rows: Floats, weights: Floats) -> Floats:
    gram = weighted_gram(design, weights)
    gram += np.diag(1e-9 * np.diag(gram) + 1e-300)
    return rows - np.linalg.solve(gram, (design * weights) @ rows.T).T @ design


def _candidates(design: Floats, outcome: Floats, weights: Floats) -> list[Term]:
    ordered = np.sort(design, axis=1)
    whole = [(j, float(row[0]), float(row[-1])) for j, row in enumerate(ordered)]
    rises = np.diff(ordered, axis=1) > _TIED * (ordered[:, -1:] - ordered[:, :1])
    curved = np.count_nonzero(rises, axis=1) > 1
    strongest = list(range(1, len(design)))
    if len(strongest) > _STRONGEST:
        centred = outcome - np.average(outcome, weights=weights)
        strength = np.maximum(*(_correlations(x, centred, weights) for x in (design, design**2)))
        strongest = sorted((1 + np.argsort(-strength[1:])[:_STRONGEST]).tolist())
    terms: list[Term] = [(factor, factor) for factor in whole if curved[factor[0]]]
    for j in (j for j in strongest if curved[j]):
        places = (np.array(_KNOTS) * design.shape[1]).astype(int)
        ranks = np.append(0, rises[j].cumsum())[places]
        knots = ordered[j, places[np.unique(ranks, return_index=True)[1]]]
        terms += [(whole[j],) * 3, *(((j, float(knot), whole[j][2]),) for knot in knots)]
    return terms + [(whole[j], whole[k]) for j, k in combinations(strongest, 2)]


def _correlations(rows: Floats, centred: Floats, weights: Floats) -> Floats:
    rows = rows - (rows @ weights / weights.sum())[:, None]
    return np.abs(rows @ (weights * centred)) / np.sqrt(rows**2 @ weights + 1e-300)
