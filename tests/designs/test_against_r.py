"""Each design's classical estimators, against tests/reference/designs.R."""

import numpy as np
import polars as pl
import pytest

from supercohort import analyze
from tests.reference.answers import answers

R = answers("designs")
COHORT = pl.DataFrame(R["data"])
SIZES = {str(g): size for g, size in COHORT.group_by("g").len().iter_rows()}


def fit(name, subcohort, whole, size=None, formula="z + x", **design):
    drawn = pl.col(subcohort) == 1
    if subcohort != "thinned":
        drawn |= pl.col("event") == 1
    frame = COHORT.with_columns(x=pl.when(drawn).then("x"))
    result = analyze(
        frame if whole else frame.filter(drawn),
        {
            "cohort": {"time": "time", "entry": "entry", "event": "event", "size": size},
            "design": {"expensive": "x", "subcohort": subcohort, **design},
            "model": {"formula": formula},
            "main": name,
        },
    )
    covariance = result.covariance.filter(analysis=name)["covariance"].to_numpy().reshape(2, 2)
    return result.estimates.filter(analysis=name)["estimate"].to_numpy(), covariance


def assert_equals_r(found, key, factor=1):
    np.testing.assert_allclose(found[0], R["fits"][key]["estimates"], atol=1e-6)
    np.testing.assert_allclose(found[1] * factor, R["fits"][key]["covariance"], rtol=1e-5)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(
    ("name", "method"),
    [("case_cohort", "LinYing"), ("prentice", "Prentice"), ("self_prentice", "SelfPrentice")],
)
def test_a_simple_subcohort_equals_cch(name, method, whole):
    assert_equals_r(fit(name, "simple", whole, None if whole else len(COHORT)), method)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(
    ("name", "method"), [("self_prentice", "I.Borgan"), ("case_cohort", "II.Borgan")]
)
def test_a_stratified_subcohort_equals_cch(name, method, whole):
    assert_equals_r(fit(name, "layered", whole, None if whole else SIZES, strata="g"), method)


def test_stratified_prentice_is_coxph_with_offsets_and_has_borgans_variance():
    estimates, covariance = fit("prentice", "layered", True, strata="g")
    np.testing.assert_allclose(estimates, R["fits"]["stratified_prentice"]["estimates"], atol=1e-6)
    np.testing.assert_allclose(covariance, R["fits"]["I.Borgan"]["covariance"], rtol=1e-5)


@pytest.mark.parametrize("size", [None, "unknown"])
@pytest.mark.parametrize("strata", [[], ["g"]])
def test_without_a_size_prentice_has_the_robust_variance(size, strata):
    found = fit("prentice", "layered", False, size, "z + x + strata(g)", strata=strata)
    assert_equals_r(found, "robust")


@pytest.mark.parametrize("whole", [True, False])
def test_prentice_honours_own_chances(whole):
    assert_equals_r(fit("prentice", "unequal", whole, probability="p"), "unequal_prentice")


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("subcohort", "column"), [("unequal", "p"), ("thinned", "p_all")])
def test_own_chances_equal_survey(subcohort, column, whole):
    people = R["fits"][subcohort]["people"]
    found = fit("case_cohort", subcohort, whole, probability=column)
    assert_equals_r(found, subcohort, factor=people / (people - 1))
