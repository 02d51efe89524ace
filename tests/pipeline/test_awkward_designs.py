"""Each gets the right answer, a note, or a short refusal."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort import InputError, analyze
from tests.pipeline.cohorts import (
    analyze_fully_measured,
    blank,
    config,
    plain_cohort,
    rows_of,
    warning_codes,
)

FRAME = plain_cohort(1, 3000)
IMPUTERS = pytest.mark.parametrize("imputer", ["smcfcs", "mice"])


def assert_near_truth(result):
    """Of z and x, in the main analysis and the case-cohort one."""
    found = result.estimates.filter(pl.col("term").is_in(["z", "x"]))
    assert_allclose(found["estimate"], [0.5, 0.7] * (len(found) // 2), atol=4.5 * 0.12)
    assert found["std_error"].is_between(0.03, 0.4).all()


@pytest.mark.parametrize("variance", ["conservative", "design"])
@pytest.mark.parametrize("others", [0, 1, 30], ids="{} in the pool".format)
def test_a_stratum_with_one_noncase_in_the_subcohort(others, variance):
    groups = [FRAME["sub"] > FRAME["event"], FRAME["event"] > FRAME["sub"]]
    groups.append(FRAME["sub"] + FRAME["event"] == 0)
    rows = np.concatenate([g.arg_true()[:n] for g, n in zip(groups, (1, 3, others), strict=True)])
    frame = FRAME.with_columns(g=np.isin(np.arange(len(FRAME)), rows))
    settings = config(design={"strata": ["g"]}, pooling={"variance": variance})
    assert_near_truth(analyze(frame, settings | {"compare": ["raking", "mice_random"]}))


@IMPUTERS
def test_a_subcohort_with_no_case(imputer):
    frame = plain_cohort(2, 20_000, risk=0.012, subcohort=0.02)
    frame = frame.with_columns(sub=pl.col("sub") * (1 - pl.col("event")))
    result = analyze(frame, config(imputation={"method": imputer}))
    assert_near_truth(result)
    assert not warning_codes(result)


def test_a_supersample_larger_than_the_pool_is_the_whole_cohort():
    result = analyze(FRAME, config(supersample={"size": 10**6}, compare=["smcfcs_all"]))
    assert "whole_pool" in result.notes.filter(level="info")["code"]
    assert result.sample["weight"].to_list() == [1] * len(FRAME)
    for column in ("estimate", "std_error"):
        assert_allclose(
            rows_of(result, "smcfcs_influence")[column], rows_of(result, "smcfcs_all")[column]
        )


@IMPUTERS
def test_with_everyone_measured_the_analysis_is_the_full_cohorts(imputer):
    settings = config(imputation={"method": imputer}, compare=["full_cohort"])
    result = analyze_fully_measured(FRAME, settings)
    for column in ("estimate", "std_error"):
        assert_allclose(
            rows_of(result, f"{imputer}_all")[column], rows_of(result, "full_cohort")[column]
        )


def test_a_formula_with_no_low_cost_term_runs_with_any_sampler():
    for supersample in ({}, {"method": "random"}, {"submodel": "z"}):
        result = analyze(FRAME, config("x", supersample=supersample, compare=["full_cohort"]))
        found = result.estimates["estimate"]
        assert found[0] == pytest.approx(found[2], abs=4.5 * result.estimates["std_error"][1])


@IMPUTERS
def test_many_auxiliaries_for_a_small_subcohort_bring_a_ridge_warning(imputer):
    rng = np.random.default_rng(1)
    noise = {f"a{j}": rng.normal(size=len(FRAME)) for j in range(80)}
    imputation = {"method": imputer, "auxiliary": list(noise), "fit_on": "subcohort"}
    result = analyze(FRAME.with_columns(**noise), config(imputation=imputation))
    assert warning_codes(result) == ["ridge_penalty"]
    assert_near_truth(result)


@IMPUTERS
@pytest.mark.parametrize("fit_on", ["subcohort", "measured"])
def test_an_auxiliary_that_separates_the_biomarker_brings_a_warning(imputer, fit_on):
    frame = FRAME.with_columns(x=pl.col("x") > 0, copy=pl.col("x") > 0)
    imputation = {"method": imputer, "auxiliary": ["copy"], "fit_on": fit_on}
    result = analyze(frame, config(imputation=imputation, compare=["full_cohort"]))
    assert warning_codes(result) == ["separation"]
    found, whole = rows_of(result, f"{imputer}_influence"), rows_of(result, "full_cohort")
    assert ((found["estimate"] - whole["estimate"]).abs() < 2 * whole["std_error"]).all()


@IMPUTERS
def test_failed_assays_do_not_hide_separation(imputer):
    g, failed = np.random.default_rng(1).random((2, len(FRAME))) < [[0.5], [0.15]]
    frame = blank(FRAME.with_columns(g=g, x=(FRAME["x"] > 0) & pl.Series(g)), "x", failed)
    result = analyze(frame, config("z + g + x", imputation={"method": imputer}))
    assert warning_codes(result) == ["separation"]


@pytest.mark.parametrize(("imputer", "iterations"), [("mice", 1), ("smcfcs", 12), ("smcfcs", 40)])
def test_an_interaction_with_no_case_is_named_alone(imputer, iterations):
    g, b = np.random.default_rng(1).integers(2, size=(2, len(FRAME)))
    frame = FRAME.with_columns(g=g, b=b * (1 - g * FRAME["event"].to_numpy()))
    imputation = {"method": imputer, "iterations": iterations}
    settings = config("z + x + g * b", design={"expensive": ["x", "b"]}, imputation=imputation)
    with pytest.raises(InputError, match="ratio of 'g:b' is zero or infinite"):
        analyze(frame, settings)


@IMPUTERS
def test_imputation_noise_does_not_hide_collinear_biomarkers(imputer):
    settings = config("z + x + y", design={"expensive": ["x", "y"]}, imputation={"method": imputer})
    with pytest.raises(InputError, match=r"'y'.*collinear"):
        analyze(FRAME.with_columns(y=2 * pl.col("x") - pl.col("z")), settings)


def test_a_study_that_never_measured_the_biomarker_borrows_from_the_others():
    study = np.arange(len(FRAME)) % 3
    frame = blank(FRAME.with_columns(study=study), "x", study == 0)
    variables = {"study": {"type": "categorical"}}
    result = analyze(
        frame, config("z + study + x", variables=variables, design={"strata": ["study"]})
    )
    found = rows_of(result, "smcfcs_influence")
    assert_allclose(found["estimate"], [0.5, 0, 0, 0.7], atol=4.5 * 0.2)
    assert {"predictor_dropped", "comparison_failed"} <= set(warning_codes(result))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"compare": ["prentise"]}, "no analysis 'prentise'.*'prentice'"),
        ({"variables": {"x": {"impute_with": "pmm"}}}, "SMC-FCS cannot use it"),
        (
            {"supersample": {"method": "all", "full_model_calibration": True}},
            "nothing to calibrate",
        ),
        ({"risk": {"times": [1], "start": 1, "profiles": {"p": {}}}}, "after risk.start"),
        ({"compare": ["raking"], "variables": {"x": {"detection_limit": 0}}}, "detection limit"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(sections, message):
    with pytest.raises(InputError, match=message):
        analyze(FRAME, config(**sections))


def test_the_full_cohort_needs_complete_data():
    frame = blank(FRAME, "x", (FRAME["sub"] + FRAME["event"] == 0).to_numpy())
    with pytest.raises(InputError, match="'full_cohort' needs complete data"):
        analyze(frame, config(compare=["full_cohort"], design={"mask": False}))


def test_the_full_cohort_leaves_out_a_few_gaps_and_counts_them():
    gaps = np.arange(len(FRAME)) % 600 == 0
    settings = config(main="full_cohort", design={"mask": False})
    result = analyze(blank(FRAME, "x", gaps), settings)
    without = analyze(FRAME.filter(pl.Series(~gaps)), settings)
    assert_allclose(*(rows_of(each, "full_cohort")["estimate"] for each in (result, without)))
    assert result.notes.filter(pl.col("message").str.contains("full-cohort"))["count"].item() == 5


@pytest.mark.parametrize("name", ["case_cohort", "prentice", "full_cohort", "efficient"])
def test_a_limit_that_leaves_everyones_group_known_changes_nothing(name):
    settings = config("z + cut(x, [-0.5, 0.5])", main=name)
    limits = {"variables": {"x": {"detection_limit": -0.5, "upper_limit": 1}}}
    plain, censored = (rows_of(analyze(FRAME, s), name) for s in (settings, settings | limits))
    assert_allclose(censored["estimate", "std_error"], plain["estimate", "std_error"], rtol=1e-6)


@pytest.mark.parametrize("name", ["efficient", "case_cohort"])
@pytest.mark.parametrize(("key", "sign"), [("detection_limit", -1), ("upper_limit", 1)])
def test_cases_assayed_in_a_run_with_a_wider_range_are_held_to_the_common_one(name, key, sign):
    frame = FRAME.with_columns(limit=sign * (1.5 - pl.col("sub")))
    by_run, common = (
        rows_of(analyze(frame, config(main=name, variables={"x": {key: limit}})), name)
        for limit in ("limit", sign * 0.5)
    )
    assert_allclose(by_run["estimate", "std_error"], common["estimate", "std_error"], rtol=1e-6)


def test_a_level_that_only_imputed_people_have_leaves_the_sensitivity_test_working():
    frame = FRAME.with_columns(rare=(pl.col("sub") + pl.col("event") == 0) & (pl.col("z") > 1.5))
    result = analyze(frame, config(imputation={"auxiliary": ["rare"]}))
    assert result.sensitivity["p_value"].is_between(0, 1).all()
    assert not result.sensitivity["p_value"].has_nulls()
