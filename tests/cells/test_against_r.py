"""With everyone measured, the tests are R's Wald tests. The cohort is flchain, on the age scale."""

from functools import cache

import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort import analyze
from supercohort.cells.grid import Cell
from supercohort.examples.catalogue import example_frame
from tests.reference.answers import answers

R = answers("hypotheses")
QUARTILES = "quantiles(kappa, 4)"


@cache
def results():
    frame = example_frame("flchain").filter(pl.col("futime") > 0)
    frame = frame.with_columns(
        exit=pl.col("age") + pl.col("futime") / 365.25, sub=pl.int_range(pl.len()) % 5 == 0
    )
    config = {
        "cohort": {"entry": "age", "time": "exit", "event": "death"},
        "design": {"expensive": ["kappa", "lambda"], "subcohort": "sub"},
        "models": {"curve": "sex + ns(log(lambda), 4)", "groups": f"sex + {QUARTILES}"},
        "subgroups": ["sex", "cut(age, [60, 70])"],
        "lags": [2],
        "main": "full_cohort",
        "compare": ["mice_all"],
        "imputation": {"chains": 2, "iterations": 1},
    }
    return analyze(frame, config)


@pytest.mark.parametrize("analysis", ["full_cohort", "mice_all"])
@pytest.mark.parametrize(
    ("name", "term", "subgroup"),
    [
        ("trend", f"trend: {QUARTILES}", "all"),
        ("nonlinearity", "nonlinearity: ns(log(lambda), 4)", "all"),
        ("by_sex", f"heterogeneity: {QUARTILES}", "sex"),
        ("by_age", f"heterogeneity: {QUARTILES}", "cut(age, [60, 70])"),
    ],
)
def test_wald_tests(analysis, name, term, subgroup):
    tests = results().tests.filter(analysis=analysis, term=term, subgroup=subgroup, lag=0)
    (test,) = tests.iter_rows(named=True)
    assert test["df1"] == R[name]["df"]
    assert_allclose(test["statistic"] * test["df1"], R[name]["chisq"], rtol=1e-5)
    if analysis != "mice_all":  # which has an F distribution
        assert_allclose(test["p_value"], R[name]["p"], rtol=1e-3)


def test_a_lag_on_the_age_scale():
    fit = results()._findings.by_cell[Cell("death", "groups", lag=2)].analyses[0]
    assert_allclose(fit.estimates, R["lag"]["coefficients"], rtol=1e-5)
    assert_allclose(fit.std_errors, R["lag"]["errors"], rtol=1e-5)


def test_cases_and_person_years():
    groups = results()._findings.by_cell[Cell("death", "groups")].groups[QUARTILES]
    assert [group.cases for group in groups] == R["cases"].tolist()
    assert_allclose([group.person_time for group in groups], R["years"])
