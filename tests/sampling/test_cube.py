import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from supercohort.sampling.allocation import inclusion_probabilities
from supercohort.sampling.cube import cube

COLUMNS = ["normal", "copy", "constant", "zero", "indicator", "probability", "huge", "tiny"]


def balancing_columns(kinds, probabilities, rng):
    first = rng.normal(size=len(probabilities))
    fixed = {"copy": 3 * first, "constant": 1 + 0 * first, "zero": 0 * first}
    fixed |= {"indicator": first > 0, "probability": probabilities}
    units = {"huge": 1e9, "tiny": 1e-9}
    rows = [fixed.get(kind, units.get(kind, 1) * rng.normal(size=len(first))) for kind in kinds]
    return np.array(rows, dtype=float).reshape(len(kinds), len(first))


@pytest.mark.parametrize(
    ("spread", "kinds"),
    [(1.2, ["normal", "normal"]), (0, ["indicator", "constant"]), (1, ["copy", "zero", "copy"])],
)
def test_frequencies_are_the_probabilities(spread, kinds):
    rng, draws = np.random.default_rng(1), 500
    probabilities = inclusion_probabilities(np.exp(spread * rng.normal(size=15)), 5)
    balancing = balancing_columns(kinds, probabilities, rng)
    counts = sum(cube(probabilities, balancing, rng) for _ in range(draws))
    low, high = binom.interval(1 - 1e-5, draws, probabilities)
    assert ((low <= counts) & (counts <= high)).all()


def test_a_large_pool_keeps_its_probabilities_in_every_tenth_of_their_range():
    rng = np.random.default_rng(2)
    balancing = rng.normal(size=(3, 80_000))
    probabilities = np.sort(inclusion_probabilities(rng.exponential(size=80_000), 20_000))
    drawn = cube(probabilities, balancing, rng)
    assert drawn.sum() == 20_000
    errors = (drawn - probabilities).reshape(10, -1).sum(axis=1)
    variances = (probabilities * (1 - probabilities)).reshape(10, -1).sum(axis=1)
    assert (errors**2 < 4.5**2 * variances).all()


@settings(deadline=None, derandomize=True, max_examples=200)
@given(
    st.integers(0, 10**6),
    st.integers(1, 150),
    st.floats(0, 1),
    st.sampled_from([0, 1, 4]),
    st.lists(st.sampled_from(COLUMNS), max_size=8),
)
def test_the_size_is_exact(seed, pool, share, spread, kinds):
    rng, size = np.random.default_rng(seed), round(pool * share)
    probabilities = inclusion_probabilities(np.exp(spread * rng.normal(size=pool)), size)
    drawn = cube(probabilities, balancing_columns(kinds, probabilities, rng), rng)
    assert drawn.sum() == size
    assert drawn[probabilities == 1].all()


def test_a_stratifying_indicator_is_met_exactly():
    rng, member = np.random.default_rng(3), np.arange(100) < 40
    for _ in range(20):
        assert cube(np.full(100, 0.25), member[None] * 1.0, rng)[member].sum() == 10


def test_the_imbalance_is_a_small_share_of_poisson_samplings():
    """Only the landing's six units are off balance, so about 6/500 of the variance is left."""
    rng = np.random.default_rng(4)
    balancing = rng.normal(size=(5, 5000)) * rng.exponential(size=5000)
    probabilities = inclusion_probabilities(np.linalg.norm(balancing, axis=0), 500)
    errors = [
        balancing @ (cube(probabilities, balancing, rng) / probabilities - 1) for _ in range(30)
    ]
    poisson = balancing**2 @ (1 / probabilities - 1)
    assert (np.mean(np.square(errors), axis=0) < 0.02 * poisson).all()
