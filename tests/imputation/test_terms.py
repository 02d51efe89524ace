import numpy as np
import pytest

from supercohort.imputation.flexible.terms import choose_terms, term_rows


@pytest.mark.parametrize("levels", [3, 4])
def test_the_last_digits_of_the_design_change_no_chosen_term(levels):
    """On a variable with few values, a square, a cube and a hinge can fit equally well."""
    rng, weights = np.random.default_rng(1), np.ones(500)
    group, sex = rng.integers(levels, size=500), rng.integers(2, size=500)
    design, outcome = np.array([weights, group - 1.2, sex]), 2 * (group == 1) + rng.normal(size=500)
    before = term_rows(design, choose_terms(design, outcome, weights))
    assert len(before) == levels - 2
    for _ in range(20):
        moved = design * (1 + rng.normal(scale=1e-15, size=design.shape))
        after = term_rows(design, choose_terms(moved, outcome, weights))
        np.testing.assert_allclose(after, before, atol=1e-9)
