import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from supercohort.sampling.allocation import (
    allocate,
    common_factor,
    inclusion_probabilities,
    size_measure,
)
from supercohort.sampling.subcohort import draw_subcohort
from tests.reference.answers import answers


def test_inclusion_probabilities_equal_those_of_the_sampling_package():
    r = answers("case_cohort")["inclusion"]
    assert 1 < (r["probabilities"] == 1).sum() < r["total"]
    assert_allclose(inclusion_probabilities(r["size"], r["total"]), r["probabilities"])


def test_a_size_at_or_above_the_pool_takes_it_whole():
    for total in (3, 4):
        assert_array_equal(inclusion_probabilities(np.array([1e-6, 1, 5]), total), 1)


def test_the_size_measure_is_a_length_with_a_floor_from_the_pool():
    influence = np.array([[3.0, 0, 0, 600], [4, 0, -1, 800]])
    assert_allclose(size_measure(influence, np.arange(3)), [5, 0.02, 1, 1000])


def test_allocation_is_proportional_until_a_stratum_is_full():
    assert_array_equal(allocate(10, [5, 3, 2], [99, 99, 99]), [5, 3, 2])
    assert_array_equal(allocate(10, [5, 3, 2], [1, 99, 99]), [1, 5, 4])


@settings(deadline=None, derandomize=True)
@given(st.integers(0, 200), st.lists(st.tuples(st.integers(1, 50), st.integers(0, 60)), min_size=1))
def test_allocation_places_everyone_for_whom_there_is_room(total, strata):
    shares, capacity = np.transpose(strata)
    counts = allocate(total, shares, capacity)
    assert counts.sum() == min(total, capacity.sum())
    assert ((counts >= 0) & (counts <= capacity)).all()


@pytest.mark.parametrize("total", [11, 40, 150, 199.9])
@pytest.mark.parametrize("spread", [0, 1, 6])
def test_the_common_factor_gives_the_total_between_floors_and_limits(total, spread):
    rng = np.random.default_rng(1)
    shares, floors = np.exp(spread * rng.normal(size=200)), rng.uniform(0, 0.1, 200)
    factor = common_factor(total, shares, floors, np.ones(200))
    assert_allclose((factor * shares).clip(floors, 1).sum(), total, rtol=1e-12)


def test_a_subcohort_is_a_simple_random_sample_within_strata():
    rng, stratum, sizes = np.random.default_rng(1), np.arange(30) % 3, np.array([2, 5, 10])
    draws = np.array([draw_subcohort(stratum, sizes, rng) for _ in range(1000)])
    assert (draws.reshape(1000, 10, 3).sum(axis=1) == sizes).all()
    assert_allclose(draws.mean(axis=0), sizes[stratum] / 10, atol=4.5 * 0.5 / 1000**0.5)
