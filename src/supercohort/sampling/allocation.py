"""Sharing a sample size in proportion, between people or between strata."""

import numpy as np
from numpy.typing import ArrayLike

from supercohort.core.arrays import Floats, Ints

_SIZE_FLOOR = 0.01  # of the mean, so that no weight explodes


def size_measure(influence: Floats, pool: Ints) -> Floats:
    """The length of each person's standardised influence, floored by the pool's mean."""
    size = np.sqrt(np.einsum("jn,jn->n", influence, influence))
    mean = size[pool].mean() if len(pool) else 0.0
    return np.maximum(size, _SIZE_FLOOR * mean) if mean > 0 else np.ones(len(size))


def inclusion_probabilities(size: Floats, total: int) -> Floats:
    """min(lambda x size, 1), with lambda such that they sum to `total`."""
    return _capped_shares(total, size, np.ones(len(size)))


def allocate(total: int, shares: ArrayLike, capacity: ArrayLike) -> Ints:
    """Whole numbers in proportion to `shares`, none above its capacity, by largest remainder."""
    limits = np.asarray(capacity, dtype=float)
    exact = _capped_shares(total, np.asarray(shares, dtype=float), limits)
    counts = np.floor(exact + 1e-9).astype(np.intp)
    short = round(exact.sum()) - counts.sum()
    counts[np.argsort(counts - exact, kind="stable")[:short]] += 1
    return counts


def _capped_shares(total: int, shares: Floats, limits: Floats) -> Floats:
    if total >= limits.sum():
        return limits.copy()
    full = np.zeros(len(shares), dtype=bool)
    while (open_share := shares[~full].sum()) > 0:
        exact = np.where(full, limits, shares * ((total - limits[full].sum()) / open_share))
        if not (over := exact > limits).any():
            return exact
        full |= over
    return np.where(full, limits, 0.0)
