"""The efficient and stabilised analyses in every design, and with every kind of term."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from supercohort import analyze
from supercohort.cox.newton import FitError
from supercohort.pipeline import efficient
from tests.pipeline import scenarios
from tests.pipeline.cohorts import blank, config, follow_up, plain_cohort, rows_of, start_run

NAMES = ("efficient", "tempered", "stabilised")
TOLERANCE = 4  # standard errors


def unassayed_cases(rng, size):
    """Three in ten cases are assayed at high z, and nine in ten at low z."""
    frame, settings, truth = scenarios.continuous(rng, size)
    high = (frame["z"] > 0.5).to_numpy()
    lost = (frame["event"] > frame["sub"]).to_numpy() & (rng.random(size) < 0.1 + 0.6 * high)
    settings["design"]["strata"] = ["high"]
    return blank(frame, "x", lost).with_columns(high=high), settings, truth


# Failure that depends on a covariate, outside design.strata, breaks the weights' assumption.
DESIGNS = [s for s in scenarios.LINEAR + scenarios.NONLINEAR if s is not scenarios.failed_assays]


@pytest.mark.parametrize("scenario", [*DESIGNS, unassayed_cases])
def test_each_finds_the_truth(scenario):
    frame, settings, truth = scenario(np.random.default_rng(2), 40_000)
    run, settings = start_run(frame, settings)
    truth = run.analysis(settings, "full_cohort").estimates if truth is None else truth
    for name in NAMES:
        found = run.analysis(settings, name)
        assert (np.abs(found.estimates - truth) < TOLERANCE * found.std_errors).all()
        assert found.std_errors.max() < 0.2
        assert not [note.code for note in found.notes if note.level == "warning"]


def mixed_cohort():
    rng = np.random.default_rng(3)
    z, noise = rng.normal(size=(2, 6000))
    x, sex, grade = np.exp(0.3 * z + 0.4 * noise), rng.integers(2, size=6000), rng.random(6000)
    columns = {"z": z, "x": x, "sex": sex, "grade": np.array(list("abc"))[(3 * grade).astype(int)]}
    return follow_up(rng, columns, 0.4 * z + 0.3 * sex, risk=0.1, subcohort=0.15)


@pytest.mark.parametrize(
    "terms",
    [
        "log2(x) + grade",
        "sqrt(x) + I(z^2)",
        "log(x + 1) + normal_score(x)",
        "scale(log(x)) + I(log(x)^2)",
        "ns(x, knots=1, Boundary.knots=c(0.5, 2)) * sex",
        "quantiles(x, 4)",
        "cut(x, [0.8, 1.3]) * grade",
        "z * sex * I(x / 10)",
        "sex + sex:x + grade + grade:z",
        "x + x:sex + strata(sex)",
    ],
)
def test_every_kind_of_term(terms):
    frame, formula = mixed_cohort(), f"z + {terms}"
    design = {"expensive": ["x", "grade"] if "grade" in terms else ["x"]}
    run, settings = start_run(frame, config(formula, design=design | {"mask": False}))
    whole = run.analysis(settings, "full_cohort")
    assert_allclose(run.analysis(settings, "efficient").estimates, whole.estimates, atol=1e-7)

    run, settings = start_run(frame, config(formula, design=design))
    whole = run.analysis(settings, "full_cohort")
    for name in NAMES:
        found = run.analysis(settings, name)
        assert found.terms == whole.terms
        assert (np.abs(found.estimates - whole.estimates) < TOLERANCE * found.std_errors).all()
        assert (found.std_errors < 2 * whole.std_errors).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_joint_test_is_walds(name):
    run, settings = start_run(mixed_cohort(), config("z + cut(x, [0.8, 1.3])"))
    found = run.analysis(settings, name)
    statistic = found.estimates[1:] @ np.linalg.solve(found.covariance[1:, 1:], found.estimates[1:])
    assert [test.p_value for test in found.tests] == pytest.approx([chi2.sf(statistic, 2)])


def test_efficient_gains_on_the_low_cost_term_and_more_with_a_good_auxiliary():
    frame = plain_cohort(1, 20_000, risk=0.04, subcohort=0.02)
    frame = frame.with_columns(proxy=frame["x"] + np.random.default_rng(0).normal(0, 0.2, 20_000))
    run, settings = start_run(frame, config())
    plain, stabilised = (run.analysis(settings, n).std_errors for n in ("efficient", "stabilised"))
    run, settings = start_run(frame, config(imputation={"auxiliary": ["proxy"]}))
    assert plain[0] < 0.9 * stabilised[0]
    assert run.analysis(settings, "efficient").std_errors[1] < 0.7 * plain[1]


def test_values_below_a_limit_count_in_their_group_but_not_in_a_line():
    frame, limit = mixed_cohort(), {"x": {"detection_limit": 0.6}}
    grouped = [
        analyze(frame, config("z + cut(x, [0.8, 1.3])", main="efficient", variables=variables))
        for variables in (limit, {})
    ]
    assert_allclose(*(rows_of(result, "efficient")["estimate"] for result in grouped))
    notes = analyze(frame, config(main="efficient", variables=limit)).notes
    below = frame.filter(pl.col("x") < 0.6, pl.col("sub") + pl.col("event") > 0).height
    assert (
        notes.filter(pl.col("message").str.contains("weighted estimates"))["count"].item() == below
    )


def test_people_without_a_low_cost_value_are_counted():
    frame = blank(plain_cohort(1), "z", np.arange(2000) % 10 == 0)
    run, settings = start_run(frame, config(cohort={"missing_low_cost": "impute"}))
    notes = run.analysis(settings, "efficient").notes
    assert [(note.code, note.count) for note in notes] == [("left_out", 200)]


def test_units_and_the_order_of_rows_change_nothing():
    frame = plain_cohort(1)
    other = frame.reverse().with_columns(z=pl.col("z") * 1000 + 5e4, x=3 - pl.col("x") / 1000)
    for name in NAMES:
        first, second = (
            run.analysis(settings, name)
            for run, settings in (start_run(data, config("z + x")) for data in (frame, other))
        )
        assert_allclose(second.estimates * [1000, -0.001], first.estimates, rtol=1e-4)
        assert_allclose(second.std_errors * [1000, 0.001], first.std_errors, rtol=1e-4)


def test_few_measured_people_for_the_model_are_a_warning():
    found = analyze(plain_cohort(1, subcohort=0.008), config(main="efficient")).notes
    assert "measured non-cases are few" in found.filter(code="small_sample")["message"].item()


def test_subcohorts_that_share_nobody_leave_only_the_imputed_estimate():
    frame, settings, _ = scenarios.own_subcohorts(np.random.default_rng(1), 4000)
    result = analyze(frame.with_columns(in_y=pl.col("in_y") & ~pl.col("in_x")), settings)
    assert rows_of(result, "efficient")["estimate"].null_count() == 3
    assert rows_of(result, "smcfcs_influence")["estimate"].null_count() == 0
    failures = result.notes.filter(code="comparison_failed", level="warning")["message"]
    assert failures.str.contains("efficient analysis has no estimate").any()


def test_a_failure_of_tempered_skips_only_the_check_of_the_cox_model(monkeypatch):
    fit = efficient.fit_weighted

    def failing(study, augment, temper):
        if temper < 1:
            raise FitError("No root.")
        return fit(study, augment, temper)

    expected = rows_of(analyze(plain_cohort(1), config()), "efficient")
    monkeypatch.setattr(efficient, "fit_weighted", failing)
    result = analyze(plain_cohort(1), config())
    assert rows_of(result, "efficient").equals(expected)
    assert "No root." in result.notes.filter(code="check_skipped")["message"].item()
    assert result.sensitivity["p_value"].null_count() == 0
