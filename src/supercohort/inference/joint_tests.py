"""Tests that several coefficients are all zero. Each returns F, its second df and the p-value."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from supercohort.core.arrays import Floats


def wald(estimates: Floats, covariance: Floats) -> tuple[float, float, float]:
    statistic = float(estimates @ np.linalg.solve(covariance, estimates))
    return statistic / len(estimates), np.inf, float(chdtrc(len(estimates), statistic))


def d1(
    estimates: Floats, within: Floats, between: Floats, chains: int, complete_df: float
) -> tuple[float, float, float]:
    """The pooled Wald test of Li, Raghunathan and Rubin (1991)."""
    k = len(estimates)
    increase = (1 + 1 / chains) * float(np.trace(np.linalg.solve(within, between))) / k
    statistic = wald(estimates, within)[0] / (1 + increase)
    df = _d1_df(k, chains, max(increase, 1e-12), complete_df)
    return statistic, df, float(fdtrc(k, df, statistic))


def _d1_df(k: int, chains: int, increase: float, complete_df: float) -> float:
    """Reiter's (2007) small-sample df, or where that is undefined the original's, capped."""
    t = k * (chains - 1)
    limit = complete_df * (complete_df + 1) / (complete_df + 3)
    if t <= 4:
        return min(t * (1 + 1 / k) * (1 + 1 / increase) ** 2 / 2, limit)
    a = increase * t / (t - 2)
    c1, c2 = limit - 2 * (1 + a), limit - 4 * (1 + a)
    if c2 <= 0:
        return min(4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2, limit)
    correction = (
        c1 / ((1 + a) ** 2 * c2)
        + 8 * c1 / ((1 + a) * c2**2)
        + 4 / ((1 + a) * c2)
        + 4 / (c2 * c1)
        + 16 * c1 / c2**3
        + 8 / c2**2
    )
    return 4 + 1 / (1 / c2 + a**2 * correction / (t - 4))
