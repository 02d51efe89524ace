"""The phase-two variances against the variance over repeated samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from supercohort.inference.design_variance import without_noise
from supercohort.inference.phase_two import balanced_sample_variance, random_sample_variance
from supercohort.sampling.allocation import inclusion_probabilities
from supercohort.sampling.cube import cube


def test_the_stratified_variance_is_unbiased_over_every_possible_sample():
    values = np.random.default_rng(1).normal(size=(2, 7))
    stratum, weights = np.array([0, 0, 1, 1]), np.array([1.5, 1.5, 2, 2])
    pairs = [(a, b) for a in range(7) for b in range(a)]
    samples = [
        values[:, [*first, *second]] * weights
        for first in pairs
        for second in pairs
        if max(first) < 3 <= min(second)
    ]
    estimated = [random_sample_variance(sample, stratum, np.array([3, 4])) for sample in samples]
    assert_allclose(np.mean(estimated, axis=0), np.cov(np.sum(samples, axis=2).T, ddof=0))


def test_the_balanced_variance_is_that_of_repeated_cube_samples():
    rng, draws = np.random.default_rng(2), 250
    balancing = rng.normal(size=(1, 1000))
    values = 2 * balancing + rng.normal(size=(1, 1000))  # balancing removes four fifths
    chances = inclusion_probabilities(0.5 + np.abs(balancing[0]), 200)
    totals, variances = [], []
    for _ in range(draws):
        drawn = cube(chances, balancing, rng)
        weighted, stratum = values[:, drawn] / chances[drawn], np.zeros(200, dtype=np.intp)
        totals.append(weighted.sum())
        variances.append(
            balanced_sample_variance(weighted, chances[drawn], balancing[:, drawn], stratum)
        )
    assert np.mean(variances) == pytest.approx(np.var(totals), rel=4 * (2 / draws) ** 0.5)


@settings(deadline=None, derandomize=True, max_examples=50)
@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 9), st.floats(0, 3))
def test_less_noise_is_a_covariance_with_the_scalar_maximum_as_variances(seed, terms, rank, size):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-3, 4, (terms, 1))
    a, b = units * rng.normal(size=(terms, rank)), size * units * rng.normal(size=(terms, 4))
    found = without_noise(a @ a.T, b @ b.T, np.diag(units[:, 0] ** 2))
    assert_allclose(np.diag(found), np.maximum(np.diag(a @ a.T - b @ b.T), 0), rtol=1e-8)
    assert np.linalg.eigvalsh(found / (units * units.T)).min() > -1e-9


def test_a_positive_difference_is_kept_whole():
    between, noise = np.array([[4.0, 1], [1, 3]]), np.array([[1, -0.5], [-0.5, 1]])
    assert_allclose(without_noise(between, noise, np.diag([2.0, 50])), between - noise)
