"""The variance that sampling adds to that of a full cohort, from weighted influence values."""

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.linear import residuals, weighted_gram


def random_sample_variance(influence: Floats, stratum: Ints, population: Ints | Floats) -> Floats:
    """For non-cases taken as a simple random sample of `population` non-cases in each stratum.

    Lin and Ying's form with one stratum, and Samuelsen's with several.
    """
    counts = np.bincount(stratum, minlength=len(population))
    factors = 1 - counts / np.maximum(population, 1)
    if len(population) > 1:
        factors *= counts / np.maximum(counts - 1, 1)
    totals = np.array([np.bincount(stratum, row, len(population)) for row in influence])
    # A stratum's only non-case is measured from zero, near which all means lie; it errs high.
    means = np.where(counts > 1, totals / np.maximum(counts, 1), 0)
    return weighted_gram(influence - means[:, stratum], factors[stratum])


def balanced_sample_variance(
    influence: Floats, probabilities: Floats, balancing: Floats, stratum: Ints
) -> Floats:
    """For a sample of fixed size that is balanced within strata (Deville and Tille, 2005)."""
    variance = np.zeros((len(influence), len(influence)))
    for code in np.unique(stratum):
        rows = np.flatnonzero((stratum == code) & (probabilities < 1))
        left, weights = influence[:, rows], 1 - probabilities[rows]
        predictors = np.vstack([np.ones(len(rows)), balancing[:, rows] / probabilities[rows]])
        # A sample this small is mostly landing, so take no credit for more than it can balance.
        predictors = predictors[: len(rows) // 2]
        if len(predictors):
            left, rank = residuals(left, predictors, weights)
            weights = weights * len(rows) / (len(rows) - rank)
        variance += weighted_gram(left, weights)
    return variance


def upweighting_variance(
    influence: Floats, weights: Floats, members: Flags, stratum: Ints, population: Ints
) -> Floats:
    """For subcohort non-cases who stand for more than themselves. Zero when their weight is 1."""
    excess = influence[:, members] * (1 - 1 / weights[members])
    return random_sample_variance(excess, stratum[members], population)
