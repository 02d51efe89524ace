"""What many tests say together."""

import numpy as np
from scipy.special import chdtri

from supercohort.core.arrays import Floats


def q_values(p_values: Floats) -> Floats:
    """Adjust each column of p values for the false discovery rate, after Benjamini and Hochberg."""
    from scipy.stats import false_discovery_control  # slow to import, and only scans need it

    return np.asarray(false_discovery_control(p_values), float).reshape(p_values.shape)


def inflation(p_values: Floats) -> float:
    """The median of the chi-squares with one degree of freedom, over that of null markers."""
    return float(chdtri(1, np.median(p_values)) / chdtri(1, 0.5))


def inflation_margin(count: int) -> float:
    """1.96 standard errors of `inflation`, for so many independent null markers."""
    median = float(chdtri(1, 0.5))
    density = np.exp(-median / 2) / np.sqrt(2 * np.pi * median)
    return float(1.96 / (2 * density * median * np.sqrt(count)))
