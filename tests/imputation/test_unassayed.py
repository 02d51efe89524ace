"""Cases who lack an assay, against the fit of the same cohort with everyone assayed."""

import numpy as np
import polars as pl
import pytest

from supercohort.diagnostics.convergence import check_convergence, collect_traces
from supercohort.imputation.unassayed import case_weights, unassayed_cases
from tests.pipeline.cohorts import config, plain_cohort, start_run

SIZE = 12_000
OWN_CHANCES = {"mask": False, "probability": "p"}


def deaths(chance, competing=False, binary=False):
    """Only the deaths from one cause follow x, and those are assayed with this chance."""
    rng = np.random.default_rng(1)
    z = rng.normal(size=SIZE)
    x = 0.3 * z + rng.normal(size=SIZE)
    x = 2.0 * (x > 0) - 1 if binary else x
    rates = [0.04 * np.exp(x), 0.16 * np.exp(0.4 * z), (0.2 * competing + 1e-9) * np.exp(0.5 * x)]
    times = np.vstack([rng.exponential(1 / np.array(rates)), np.ones(SIZE)])
    cause = times.argmin(axis=0)
    p = np.where(cause == 0, chance, 0.15)
    columns = {"z": z, "x": x, "time": times.min(axis=0), "event": cause < 2, "lost": cause == 2}
    return pl.DataFrame(columns | {"p": p, "sub": rng.random(SIZE) < p})


def assayed(frame):
    return frame.with_columns(x=pl.when(pl.col("sub") == 1).then("x"))


def full_cohort(frame):
    run, settings = start_run(frame, config())
    return run.analysis(settings, "full_cohort").estimates


def imputing(**imputation):
    return {"chains": 8, "iterations": 8} | imputation


@pytest.mark.parametrize(
    ("method", "imputation"),
    [
        ("smcfcs", {}),
        ("smcfcs", {"covariate_model": "normal"}),
        ("smcfcs", {"covariate_model": "normal", "fit_on": "measured"}),
        ("mice", {}),
        ("mice", {"covariate_model": "normal"}),
    ],
)
@pytest.mark.parametrize(
    ("chance", "competing", "binary"), [(1, False, False), (0.73, True, False), (1, False, True)]
)
def test_the_deaths_that_were_likelier_to_be_assayed_do_not_speak_for_the_others(
    method, imputation, chance, competing, binary
):
    frame = deaths(chance, competing, binary)
    sections = {"design": OWN_CHANCES, "imputation": imputing(**imputation)}
    sections |= {"cohort": {"competing_event": "lost"} if competing else {}}
    run, settings = start_run(assayed(frame), config(supersample={"size": 2000}, **sections))
    fit = run.analysis(settings, f"{method}_influence")
    assert (np.abs(fit.estimates - full_cohort(frame)) < 3 * fit.std_errors).all()
    assert fit.std_errors.max() < 0.12
    assert run.sensitivity(settings, fit.name).p_values.min() > 0.01


def test_mice_matches_the_unassayed_cases_to_those_who_stand_for_them():
    frame = deaths(1)
    mapping = config(
        design=OWN_CHANCES,
        imputation=imputing(method="mice"),
        variables={"x": {"impute_with": "pmm"}},
    )
    run, settings = start_run(assayed(frame), mapping)
    fit = run.analysis(settings, "mice_influence")
    assert (np.abs(fit.estimates - full_cohort(frame)) < 3 * fit.std_errors).all()


@pytest.mark.parametrize("model", ["flexible", "normal"])
def test_chains_settle_in_the_default_sweeps_when_only_the_subcohorts_cases_were_assayed(model):
    frame = plain_cohort(1, SIZE, risk=0.25, subcohort=0.05)
    mapping = config(
        design={"mask": False}, imputation=imputing(covariate_model=model, iterations=20)
    )
    run, settings = start_run(assayed(frame), mapping)
    fit = run.analysis(settings, "smcfcs_influence")
    assert (np.abs(fit.estimates - full_cohort(frame)) < 3 * fit.std_errors).all()
    traces = collect_traces(run.chains(settings, fit.name), fit.terms)
    assert not check_convergence(traces, True, apart=model == "flexible").warnings
    weighted = run.analysis(settings, "case_cohort")  # which learns x from the same people
    assert abs(fit.estimates[1] - weighted.estimates[1]) < weighted.std_errors[1]


def people_and_predictors(frame, design):
    people = start_run(frame, config(design=design))[0].cohort
    return people, np.array([np.ones(len(people)), people.values["z"]])


def test_a_case_who_was_drawn_for_certain_stands_for_nobody():
    people, predictors = people_and_predictors(assayed(deaths(1)), OWN_CHANCES)
    weights, known = case_weights(people, predictors), people.design.weights
    assert weights[people.event & (known == 1)].max() < 1e-4
    np.testing.assert_allclose(weights[people.event & (known > 1)], 1, rtol=1e-3)


@pytest.mark.parametrize(
    "chance", [1 / (1 + (-pl.col("z")).exp()), pl.when(pl.col("z") > 0.5).then(1).otherwise(0.2)]
)
def test_chances_that_follow_a_predictor_leave_the_cases_weights_equal(chance):
    frame = deaths(1).with_columns(p=pl.when("event").then(chance).otherwise(0.15))
    frame = frame.with_columns(sub=np.random.default_rng(2).random(SIZE) < frame["p"].to_numpy())
    people, predictors = people_and_predictors(assayed(frame), OWN_CHANCES)
    weights = case_weights(people, predictors)[people.event & people.drawn]
    np.testing.assert_allclose(weights, 1, rtol=1e-3)


def test_with_such_chances_and_few_undrawn_the_cox_model_of_all_the_cases_serves():
    chance = 1 / (1 + (-1.5 - pl.col("z")).exp())
    frame = deaths(1).with_columns(p=pl.when("event").then(chance).otherwise(0.15))
    frame = frame.with_columns(sub=np.random.default_rng(2).random(SIZE) < frame["p"].to_numpy())
    assert unassayed_cases(*people_and_predictors(assayed(frame), OWN_CHANCES)) is None


@pytest.mark.parametrize(("failed", "apart"), [(0, False), (0.2, False), (0.6, True)])
def test_a_few_failed_assays_keep_the_cox_model_of_all_the_cases(failed, apart):
    frame = plain_cohort(1, 4000)
    succeeded = pl.Series(np.random.default_rng(2).random(len(frame)) >= failed)
    frame = frame.with_columns(x=pl.when(succeeded).then("x"))
    assert (unassayed_cases(*people_and_predictors(frame, {})) is not None) == apart
