import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg

from supercohort import analyze
from supercohort.tables import spreadsheet_safe, write_csv
from tests.pipeline.cohorts import config, plain_cohort, rows_of

FRAME = plain_cohort(1, 600, risk=0.2).with_columns(
    id=pl.format("p{}", pl.int_range(600)), smoke=np.resize(["never", "former", "current"], 600)
)
TERMS = ["z", "smoke[former]", "smoke[never]", "x"]


@pytest.fixture(scope="module")
def result():
    settings = config("z + smoke + x", cohort={"id": "id"}, compare=["mice_all"])
    return analyze(FRAME, settings)


def test_estimates_have_the_public_columns_and_t_intervals(result):
    table = result.estimates
    assert " ".join(table.columns) == (
        "analysis term estimate std_error hazard_ratio ci_low ci_high p_value df fmi mc_error"
    )
    assert table["term"].to_list() == TERMS * 5
    t = stats.t(table["df"], table["estimate"], table["std_error"])
    assert_allclose(table["hazard_ratio"], np.exp(table["estimate"]))
    assert_allclose([table["ci_low"], table["ci_high"]], np.exp(t.interval(0.95)))
    assert_allclose(table["p_value"], 2 * np.minimum(t.cdf(0), t.sf(0)))
    assert rows_of(result, "case_cohort")["fmi"].is_null().all()
    assert rows_of(result, "smcfcs_influence")["df"].max() < FRAME["event"].sum() - len(TERMS)


def test_the_covariance_table_gives_the_errors_and_the_joint_test(result):
    covariance = result.covariance.filter(analysis="case_cohort")["covariance"].to_numpy()
    covariance, found = covariance.reshape(4, 4), rows_of(result, "case_cohort")
    assert_allclose(np.sqrt(np.diag(covariance)), found["std_error"])
    smoke = found["estimate"].to_numpy()[1:3]
    wald = smoke @ np.linalg.inv(covariance[1:3, 1:3]) @ smoke
    assert result.tests["term", "df1"].rows() == [("smoke", 2)] * 5
    assert result.tests.filter(analysis="case_cohort")["p_value"][0] == pytest.approx(
        stats.chi2.sf(wald, 2)
    )


def test_every_factor_spline_and_interaction_has_a_joint_test():
    tests = analyze(FRAME, config("ns(z, 2) + smoke * x + I(x^2)")).tests
    assert set(tests["term", "df1"].rows()) == {
        ("nonlinearity: ns(z, 2)", 1),
        ("ns(z, 2)", 2),
        ("smoke", 2),
        ("smoke:x", 2),
        ("x + I(x^2)", 2),
    }


def test_the_sample_and_the_imputations_belong_to_their_ids(result):
    sample = result.sample.join(FRAME, on="id")
    assert len(sample) == len(result.sample)
    assert (sample["case"] == sample["event"]).all()
    assert (sample["subcohort"] == sample["sub"]).all()
    long = result.imputations.join(sample, left_on=".id", right_on="id", suffix="_file")
    assert long[".imp"].to_list() == np.repeat(range(4), len(sample)).tolist()
    for ours, theirs in [(".time", "time"), (".weight", "weight"), ("smoke", "smoke_file")]:
        assert (long[ours] == long[theirs]).all()
    assert (long["x"].is_null() == (long[".imp"] == 0) & (long["supersample"] == 1)).all()
    assert (long["x"].eq_missing(long["x_file"]) == (long["supersample"] == 0)).all()


def test_statsmodels_gets_the_pooled_estimate_from_the_completed_data():
    result = analyze(FRAME, config(supersample={"method": "all"}))
    fits = [
        PHReg(data[".time"].to_numpy(), data["z", "x"].to_numpy(), data[".event"].to_numpy()).fit()
        for data in result.imputations.partition_by(".imp")[1:]
    ]
    expected = np.mean([fit.params for fit in fits], axis=0)
    assert_allclose(rows_of(result, "smcfcs_all")["estimate"], expected, rtol=1e-6)


def test_text_that_a_spreadsheet_would_run_stays_text():
    cells = ["=1+1", "+a", "-1+2", "@b", "-1", "-0.5", "a=b", None]
    safe = spreadsheet_safe(pl.DataFrame({"=name": cells, "number": [-1.0] * 8}))
    assert safe["'=name"].to_list() == ["'=1+1", "'+a", "'-1+2", "'@b", *cells[4:]]
    assert safe["number"].to_list() == [-1] * 8


def test_a_csv_keeps_every_digit(result, tmp_path):
    write_csv(result.estimates, tmp_path / "estimates.csv")
    assert pl.read_csv(tmp_path / "estimates.csv").equals(result.estimates)
