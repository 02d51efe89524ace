import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import WLS

from supercohort.core.linear import independent_columns, inverse_root, residuals, weighted_gram


@pytest.mark.parametrize("people", [0, 10, 20_001])
def test_weighted_gram(people):
    rng = np.random.default_rng(1)
    matrix, weights = rng.normal(size=(3, people)), rng.normal(size=people)
    assert_allclose(weighted_gram(matrix, weights), np.einsum("an,bn,n", matrix, matrix, weights))


def test_inverse_root():
    precision = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
    root = inverse_root(precision)
    assert_allclose(root.T @ root, np.linalg.inv(precision))


def test_the_earlier_of_collinear_columns_are_kept_whatever_their_units():
    a, b, c = np.random.default_rng(1).normal(size=(3, 50))
    columns = np.array([1e8 * a, 0 * a, 1e-8 * b, a - b, c, c])
    assert_array_equal(independent_columns(columns @ columns.T), [0, 2, 4])


def test_residuals_equal_statsmodels_despite_redundant_predictors():
    rng = np.random.default_rng(1)
    (y, a, b), weights = rng.normal(size=(3, 50)), rng.exponential(size=50)
    left, rank = residuals(y[None], np.array([1e-9 * a, 1e5 * b, a + b, 0 * a]), weights)
    assert_allclose(left[0], WLS(y, np.column_stack([a, b]), weights).fit().resid)
    assert rank == 2
