"""Each warning from a whole analysis that should raise it, and from its remedy."""

import polars as pl
import pytest

from tests.report.runs import example, merged, run, synthetic

NORMAL = {"imputation": {"covariate_model": "normal"}}


def under_the_normal_model(**scenario):
    frame, config = synthetic(**scenario)
    return frame, merged(config, NORMAL)


def warnings_of(inputs):
    return {
        note.code: note.message for note in inputs.detailed.found.notes if note.level == "warning"
    }


@pytest.mark.parametrize(("name", "codes"), [("aarp", []), ("nwtco", ["cox_model_misfit"])])
def test_the_examples_are_healthy_but_for_the_textbook_model_of_wilms_tumour(name, codes):
    assert list(warnings_of(example(name, compare=[]))) == codes


@pytest.mark.parametrize("method", ["smcfcs", "mice"])
def test_a_well_specified_cohort_is_healthy(method):
    assert warnings_of(run(*synthetic(), imputation={"method": method})) == {}


def test_too_few_chains():
    assert "imputation.chains" in warnings_of(run(*synthetic(chains=3)))["too_few_chains"]


def test_one_iteration_is_enough_only_for_mice_of_one_variable():
    study = synthetic(binary=0, iterations=1)
    assert "imputation.iterations" in warnings_of(run(*study))["not_converged"]
    assert warnings_of(run(*study, imputation={"method": "mice"})) == {}


def test_a_log_normal_biomarker_warns_until_it_is_imputed_on_the_log_scale():
    frame, config = under_the_normal_model()
    frame = frame.with_columns(xc1=(0.7 * pl.col("xc1")).exp())
    message = warnings_of(run(frame, config))["skewed_residuals"]
    assert "variables.xc1.impute_scale: log" in message
    for remedy in (
        {"imputation": {"covariate_model": "flexible"}},
        {"variables": {"xc1": {"impute_scale": "log"}}},
        {"model": {"formula": "z1 + z2 + z3 + log(xc1) + xb1"}},
        {"variables": {"xc1": {"impute_with": "pmm"}}, "imputation": {"method": "mice"}},
    ):
        assert "skewed_residuals" not in warnings_of(run(frame, config, **remedy))


def test_unequal_variance():
    frame, config = under_the_normal_model()
    frame = frame.with_columns(pl.col("xc1") * (1 + 1.5 * pl.col("z2")))
    assert "impute_with: pmm" in warnings_of(run(frame, config))["unequal_variance"]


def test_a_missed_square_warns_until_it_is_an_auxiliary():
    frame, config = under_the_normal_model(nonlinearity=0.5)
    assert "imputation.auxiliary" in warnings_of(run(frame, config))["nonlinear_covariate"]
    frame = frame.with_columns(square=pl.col("z1") ** 2)
    assert warnings_of(run(frame, config, imputation={"auxiliary": ["z0", "square"]})) == {}


def test_a_detection_limit_is_not_mistaken_for_skewness():
    inputs = run(*under_the_normal_model(iterations=20), variables={"xc1": {"detection_limit": 0}})
    assert inputs.detailed.found.imputed.people.columns["xc1"].censored.mean() > 0.2
    assert warnings_of(inputs) == {}


def test_a_tiny_random_supersample_has_extreme_weights():
    study = synthetic(subcohort_size=50, supersample_size=20, binary=0)
    assert "extreme_weights" in warnings_of(run(*study, supersample={"method": "random"}))
    assert "extreme_weights" not in warnings_of(
        run(*study, supersample={"method": "all", "size": None})
    )


def test_the_advice_is_safe_when_the_biomarker_drives_the_censoring():
    frame, config = synthetic(
        binary=0, cohort_size=10_000, cases=1000, subcohort_size=1000, supersample_size=3000
    )
    stays = (pl.col("event") == 1) | (pl.col("xc1") < 0)
    frame = frame.with_columns(time=pl.when(stays).then("time").otherwise(pl.col("time") / 20))
    inputs = run(frame, config)
    told = " ".join(warnings_of(inputs).values())
    assert "'xc1'" in told and "main: augmented" in told
    advised, classical = (inputs.detailed.named(name) for name in ("augmented", "case_cohort"))
    assert advised.estimates[-1] == pytest.approx(classical.estimates[-1], abs=0.1)


def test_a_penalty_is_a_warning():
    study = under_the_normal_model(subcohort_size=40, continuous=6, binary=0, chains=2)
    found = warnings_of(run(*study))
    assert "imputation.auxiliary" in found["ridge_penalty"]
