"""The estimators without imputation, from the data frame on, against `cch` and survey."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort.estimators.registry import ESTIMATORS
from tests.pipeline.cohorts import blank, config, start_run
from tests.reference.answers import answers

R = answers("case_cohort")
FRAME = pl.DataFrame(R["data"])


def cohort(entry, stratified, frame=FRAME):
    settings = config(
        cohort={"entry": "entry"} if entry else {}, design={"strata": ["g"] if stratified else []}
    )
    return start_run(frame, settings)[0].cohort


@pytest.mark.parametrize("entry", [0, 1])
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("case_cohort", "LinYing"),
        ("case_cohort", "II.Borgan"),
        ("prentice", "Prentice"),
        ("self_prentice", "SelfPrentice"),
    ],
)
def test_equals_cch(name, method, entry):
    found = ESTIMATORS[name].analyse(cohort(entry, method == "II.Borgan"), "efron")
    expected = R["fits"][f"{method} {entry}"]
    assert_allclose(found.estimates, expected["estimates"], rtol=1e-6)
    assert_allclose(found.covariance, expected["covariance"], rtol=1e-6)


@pytest.mark.parametrize("design", ["plain", "stratified"])
def test_raking_equals_survey(design):
    predicted = np.array([R["data"]["p1"], R["data"]["p2"]])
    found = ESTIMATORS["raking"].analyse(cohort(1, design == "stratified"), "efron", predicted)
    expected = R["raking"][design]
    assert_allclose(found.estimates, expected["estimates"], rtol=1e-6)
    # With one stratum, Lin and Ying's form divides by the m non-cases, and survey by m - 1.
    share = 1 - (design == "plain") / len(FRAME.filter(sub=1, event=0))
    covariance = expected["phase_one"] + share * expected["phase_two"]
    assert_allclose(found.covariance, covariance, rtol=1e-6)


def test_failed_assays_are_counted_and_the_rest_weighted_up():
    """If everyone has a twin whose assay failed, Breslow's estimate does not move."""
    twins = pl.concat([FRAME, FRAME])
    twins = blank(twins, "x", np.arange(len(twins)) >= len(FRAME))
    found = ESTIMATORS["case_cohort"].analyse(cohort(1, True, twins), "breslow")
    whole = ESTIMATORS["case_cohort"].analyse(cohort(1, True), "breslow")
    assert_allclose(found.estimates, whole.estimates, rtol=1e-6)
    assert [(n.code, n.count) for n in found.notes] == [("left_out", FRAME["sampled"].sum())]


def test_self_prentice_counts_the_cases_that_outlive_the_subcohort():
    late = (pl.col("event") == 1) & (pl.col("sub") == 0) & (pl.col("id") < 60)
    frame = FRAME.with_columns(time=pl.when(late).then(99).otherwise("time"))
    found = ESTIMATORS["self_prentice"].analyse(cohort(0, False, frame), "efron")
    assert [(n.code, n.count) for n in found.notes] == [("left_out", len(FRAME.filter(late)))]
    assert np.isfinite(found.estimates).all()
