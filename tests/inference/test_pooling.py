import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from supercohort.inference.joint_tests import d1, wald
from supercohort.inference.pooling import rubin, without_curvature_bias
from tests.reference.answers import answers

R = answers("pooling")
CASES = ["typical", "few_events", "much_missing", "two_chains"]


def pool(case):
    return rubin(R[case]["chains"], R[case]["within"], R[case]["complete_df"])


@pytest.mark.parametrize("case", CASES)
def test_pooling_equals_mice(case):
    pooled, expected = pool(case), R[case]
    assert_allclose(pooled.estimates, expected["estimates"], rtol=1e-9)
    assert_allclose(np.diag(pooled.covariance), expected["variances"], rtol=1e-9)
    assert_allclose(pooled.between, np.cov(expected["chains"].T), rtol=1e-9)
    assert_allclose(pooled.df, expected["df"], rtol=1e-9)
    assert_allclose(pooled.fmi, expected["fmi"], rtol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_d1_equals_mitml(case):
    """Two chains are too few for Reiter's df, so R's answer there is the original one."""
    p, expected = pool(case), R[case]["d1"]
    found = d1(p.estimates, p.within, p.between, p.chains, p.complete_df)
    assert_allclose(found, [expected[key] for key in ("statistic", "df", "p_value")], rtol=1e-6)


@pytest.mark.parametrize("increase", [0, 0.5, 5, 500])
@pytest.mark.parametrize("complete_df", [1, 4, 12, 1000])
@pytest.mark.parametrize("chains", [2, 3, 50])
def test_d1_has_no_more_df_than_complete_data(increase, complete_df, chains):
    _, df, p_value = d1(np.ones(2), np.eye(2), increase * np.eye(2), chains, complete_df)
    assert 0 < df <= complete_df
    assert 0 < p_value < 1


def test_chains_that_agree_add_nothing():
    pooled = rubin(np.ones((5, 2)), np.eye(2), 100)
    assert_allclose(pooled.covariance, np.eye(2))
    assert_allclose(pooled.df, 100 * 101 / 103)


def test_wald_is_a_chi_squared_test():
    found = wald(np.array([1.0, 2]), np.array([[2.0, 1], [1, 2]]))
    assert_allclose(found, [1, np.inf, chi2.sf(2, 2)])


def test_the_bias_correction_is_exact_for_a_square():
    """The square of an estimate with variance 1 is biased by 1, and by 2 after a further draw."""
    rng, chains = np.random.default_rng(1), 40_000
    estimate = 3 + rng.normal(size=(chains, 1))
    drawn = rubin((estimate + rng.normal(size=(chains, 1))) ** 2, np.eye(1), 100)
    corrected, noise = without_curvature_bias(drawn, estimate**2)
    assert corrected.estimates[0] == pytest.approx(9, abs=4 * noise[0, 0] ** 0.5)
