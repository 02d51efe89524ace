"""Small linear algebra that several layers share."""

import numpy as np

from supercohort.core.arrays import Floats, Ints

ALIASED = (
    1e-10  # share of a column's variation left by earlier columns, below which it adds nothing
)
_PRODUCTS = 400_000  # in one matrix product: its operands stay in the cache and need no packing


def weighted_gram(matrix: Floats, weights: Floats) -> Floats:
    """The sum over people of weight times the outer product of their column."""
    chunk = max(1024, _PRODUCTS // max(len(matrix), 6) ** 2)
    if len(weights) <= chunk:
        return (matrix * weights) @ matrix.T
    gram = np.zeros((len(matrix), len(matrix)))
    for start in range(0, len(weights), chunk):
        part = matrix[:, start : start + chunk]
        gram += (part * weights[start : start + chunk]) @ part.T
    return gram


def inverse_root(precision: Floats) -> Floats:
    """R with R'R equal to the inverse, so that `normals @ R` has that covariance."""
    return np.linalg.inv(np.linalg.cholesky(precision))


def independent_columns(gram: Floats, scale: Floats | None = None) -> Ints:
    """The columns that are not combinations of earlier ones, judged against `scale`."""
    threshold = ALIASED * (np.diag(gram) if scale is None else scale)
    try:
        if (np.diag(np.linalg.cholesky(gram)) ** 2 > threshold).all():
            return np.arange(len(gram))
    except np.linalg.LinAlgError:
        pass
    remainder, kept = gram.copy(), []
    for j in range(len(gram)):
        if remainder[j, j] > threshold[j]:
            kept.append(j)
            remainder -= np.outer(remainder[j], remainder[j] / remainder[j, j])
    return np.array(kept, dtype=np.intp)


def residuals(outcomes: Floats, predictors: Floats, weights: Floats) -> tuple[Floats, int]:
    """What weighted least squares leaves of each outcome, and the rank of the predictors."""
    scaled = predictors * np.sqrt(weights)
    lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
    lengths[lengths == 0] = 1
    slopes, _, rank, _ = np.linalg.lstsq(
        (scaled / lengths).T, (outcomes * np.sqrt(weights)).T, rcond=1e-8
    )
    return outcomes - (slopes / lengths).T @ predictors, int(rank)
