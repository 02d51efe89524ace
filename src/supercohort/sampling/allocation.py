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


def common_factor(total: float, shares: Floats, floors: Floats, limits: Floats) -> float:
    """The factor at which the shares, each held between its floor and its limit, sum to `total`."""
    factor = 0.0
    while (open_share := shares.sum()) > 0:
        factor = total / open_share
        exact = factor * shares
        held = exact.clip(floors, limits)
        if not (excess := (held - exact).sum()):
            break
        # With an excess the factor must fall, so whoever is at their floor stays there.
        settled = held > exact if excess > 0 else held < exact
        total -= held[settled].sum()
        shares, floors, limits = shares[~settled], floors[~settled], limits[~settled]
    return factor


def _capped_shares(total: int, shares: Floats, limits: Floats) -> Floats:
    if total >= limits.sum():
        return limits.copy()
    return np.minimum(shares * common_factor(total, shares, np.zeros(len(shares)), limits), limits)
