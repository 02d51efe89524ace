import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from supercohort.core.rounding import to_grid, to_leading_digits


def test_rounding_changes_a_value_little_at_any_scale():
    values = np.exp(np.random.default_rng(1).uniform(-30, 30, 10_000))
    assert_allclose(to_leading_digits(values), values, rtol=0.005)
    assert_allclose(to_grid(np.log(values)), np.log(values), rtol=0, atol=0.0022)


def test_no_simple_fraction_lies_at_the_edge_of_a_cell():
    fractions = (np.arange(1, 2049) / np.array([[3], [10], [512], [1000], [2048]])).ravel()
    for rounded in (to_grid, to_leading_digits):
        assert_array_equal(rounded(fractions * (1 + 1e-12)), rounded(fractions * (1 - 1e-12)))


def test_what_is_nearly_zero_loses_its_sign():
    """The cube method's reflections would see the sign, even of a zero."""
    assert not np.signbit(to_grid(np.array([-1e-15, -0.0, 1e-15]))).any()
