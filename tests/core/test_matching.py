import numpy as np
import pytest
from scipy.stats import chisquare

from supercohort.core.matching import match_donors


def assert_equally_often(donors, recipient, eligible):
    chosen = match_donors(donors, np.full(4000, recipient), np.random.default_rng(1))
    found, counts = np.unique(chosen, return_counts=True)
    assert found.tolist() == sorted(eligible)
    assert chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("recipient", [-9, -0.7, 0, 0.31, 1.5, 9])
def test_one_of_the_five_nearest(recipient):
    donors = np.random.default_rng(2).normal(size=40)
    assert_equally_often(donors, recipient, np.argsort(np.abs(donors - recipient))[:5])


def test_tied_donors_all_have_the_same_chance():
    assert_equally_often(np.arange(60.0) % 3, 1.2, range(1, 60, 3))


def test_fewer_than_five_donors():
    assert_equally_often(np.array([3.0, 1, 2]), 0, range(3))
