import numpy as np
import pytest
from numpy.testing import assert_allclose

from supercohort.sampling.raking import RakingError, rake
from tests.reference.answers import answers

R = answers("case_cohort")


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("design", ["plain", "stratified"])
def test_weights_equal_those_of_survey(design, repeats):
    d, expected = R["data"], R["raking"][design]
    cell = d["event"] + 2 * d["g"] * (design == "stratified")
    variables = np.vstack([cell == np.unique(cell)[:, None], d["p1"], d["p2"]])
    if repeats:
        variables = np.vstack([np.zeros(len(cell)), variables, 1e6 * d["p1"], np.ones(len(cell))])
    found = rake(expected["start"], variables[:, d["sampled"]], variables.sum(axis=1))
    assert_allclose(found, expected["weights"], rtol=1e-6)


def test_groups_far_from_their_totals_are_scaled_by_a_constant():
    groups = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]])
    found = rake(np.array([1.0, 3, 2, 2]), groups, np.array([4000, 0.04]))
    assert_allclose(found, [1000, 3000, 0.02, 0.02])


@pytest.mark.parametrize("second", [[1, 2, 3], [2, 2, 2]], ids=["out of range", "contradictory"])
def test_totals_that_no_positive_weights_give_are_refused(second):
    with pytest.raises(RakingError):
        rake(np.ones(3), np.array([[1.0, 1, 1], second]), np.array([3.0, 10]))
