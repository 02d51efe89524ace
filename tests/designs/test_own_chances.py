"""`design.probability`: how the column is read, and that every analysis honours it."""

import numpy as np
import polars as pl
import pytest

from supercohort import InputError, analyze
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.imputation.chances import of_measured
from tests.designs.studies import SIZE, assayed, cohort, drawn, numbers, own_chances, study
from tests.pipeline.cohorts import start_run, warning_codes

COMPLETE = cohort()
WHOLE = assayed(COMPLETE, "old")
IS_CASE, P = pl.col("event") == 1, pl.col("p")
EXPECTED = numbers(analyze(WHOLE, own_chances()), "stabilised")


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    "columns",
    [
        {"p": pl.when(IS_CASE).then(1).otherwise(P)},
        {"p": pl.when(IS_CASE).then(1).otherwise(P), "old": drawn("old")},
        {"p": pl.when(pl.col("old") == 1).then(P)},
        {"p": P * pl.col("old")},
        {"p": pl.when(~IS_CASE).then(P), "old": pl.col("old") * ~IS_CASE},
    ],
)
def test_the_usual_codings_agree(columns, alone):
    frame = WHOLE.with_columns(**columns)
    result = analyze(frame.filter(drawn("old")) if alone else frame, own_chances())
    np.testing.assert_allclose(numbers(result, "stabilised"), EXPECTED, atol=2e-3)
    assert not warning_codes(result)


@pytest.mark.parametrize("flag", [drawn("old"), pl.col("old") * ~IS_CASE])
def test_a_flag_that_says_nothing_of_the_cases_does_not_make_them_a_sample(flag):
    result = analyze(WHOLE.with_columns(old=flag), own_chances())
    np.testing.assert_allclose(numbers(result, "stabilised"), EXPECTED)


def test_the_subcohorts_cases_and_a_share_of_the_rest_are_weighted_apart():
    rng = np.random.default_rng(2)
    frame = COMPLETE.with_columns(p=0.1 + 0.6 * (pl.col("z") > 1), luck=rng.random(SIZE))
    frame = frame.with_columns(old=pl.col("luck") < P, extra=IS_CASE & (rng.random(SIZE) < 0.25))
    frame = frame.with_columns(x=pl.when(pl.col("old") | pl.col("extra")).then("x"))
    people = start_run(frame, own_chances())[0].cohort
    weights = people.design.weights[people.event & people.drawn]
    np.testing.assert_allclose(np.unique(weights), [1 / 0.775, 1 / 0.325], rtol=0.15)


def test_people_without_a_chance_are_excluded_and_counted():
    lost = pl.col("g") == 1
    frame = WHOLE.with_columns(p=P * ~lost, old=pl.col("old") * ~lost, x=pl.when(~lost).then("x"))
    result = analyze(frame, own_chances())
    expected = analyze(WHOLE.filter(~lost), own_chances())
    np.testing.assert_allclose(numbers(result, "efficient"), numbers(expected, "efficient"))
    assert result.notes.filter(code="excluded")["count"].item() == WHOLE["g"].sum()


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (1 / P, "holds weights, and not probabilities. Add a column of 1 / weight"),
        (5 * P, "percentages or weights"),
        (P - 0.05, "not between 0 and 1"),
        (pl.when(pl.col("z") < 1).then(P), "empty or 0 for a member"),
    ],
)
def test_a_column_that_holds_no_chances_is_refused(column, message):
    with pytest.raises(InputError, match=message):
        analyze(WHOLE.with_columns(p=column), own_chances())


def test_chances_that_do_not_add_up_to_the_cohort_are_rescaled():
    result = analyze(WHOLE.with_columns(p=P / 3), own_chances())
    assert "chances_do_not_add_up" in warning_codes(result)
    found, right = (each.estimates for each in (result, analyze(WHOLE, own_chances())))
    assert ((found["estimate"] - right["estimate"]).abs() < 0.3 * right["std_error"]).all()


def test_undeclared_chances_raise_a_warning_that_names_the_variable():
    notes = analyze(WHOLE, study(design={"subcohort": "old"}, main="stabilised")).notes
    assert "varies with 'z'" in notes.filter(code="unequal_chances")["message"].item()


def test_a_random_subcohort_does_not():
    for seed in range(15):
        cleaned = clean(assayed(cohort(seed, 1500)), load_settings(study()).cleaning)
        assert "unequal_chances" not in [note.code for note in cleaned.notes]


@pytest.mark.parametrize(
    "imputation",
    [
        {},
        {"fit_on": "subcohort"},
        {"covariate_model": "normal"},
        {"covariate_model": "normal", "fit_on": "measured"},
    ],
)
def test_every_analysis_finds_the_truth_when_the_chances_follow_the_biomarker(imputation):
    """As they do when they come from a surrogate that the file lacks."""
    rng, frame = np.random.default_rng(3), cohort(3, 30_000)
    chances = 1 / (1 + np.exp(2.6 - 0.7 * frame["x"].to_numpy()))
    frame = assayed(
        frame.with_columns(p=chances, old=1 * (rng.random(len(frame)) < chances)), "old"
    )
    compare = ["smcfcs_influence", "mice_random"] + ["raking", "prentice"] * (not imputation)
    settings = own_chances(compare=compare, imputation=imputation | {"chains": 10, "iterations": 5})
    # In a smaller supersample some weights pass 300, and one imputed value can double the SE.
    found = analyze(frame, settings | {"supersample": {"size": 12_000}}).estimates
    truth = found["term"].replace_strict({"z": 0.5, "x": 0.7})
    assert ((found["estimate"] - truth).abs() < 3 * found["std_error"]).all()
    assert found["std_error"].max() < 0.07
    # The imputed estimates share the cohort's own error, so they lie much nearer to its fit.
    imputed = found.filter(analysis="smcfcs_influence", term="x")["estimate"].item()
    run, plain = start_run(cohort(3, 30_000), study(design={"mask": True}))
    assert imputed == pytest.approx(run.analysis(plain, "full_cohort").estimates[1], abs=0.05)


@pytest.mark.parametrize("method", ["influence", "random"])
def test_the_calibrated_weights_stand_for_the_cohort_and_leave_the_certain_at_one(method):
    frame = COMPLETE.with_columns(p=pl.when(pl.col("z") > 2).then(1).otherwise(P))
    frame = assayed(frame.with_columns(old=(pl.col("old") == 1) | (P == 1)), "old")
    run, settings = start_run(frame, own_chances())
    sample = run.sample(settings, method)
    assert sample.weights.sum() == pytest.approx(SIZE, rel=0.03)
    assert abs(np.average(sample.people.values["z"], weights=sample.weights)) < 0.06
    assert (sample.weights[sample.people.values["z"] > 2] == 1).all()


def test_a_chance_that_follows_a_modelled_exit_is_weighted_by_its_inverse():
    """Not by the odds, which would count the exit of the undrawn a second time."""
    frame = COMPLETE.with_columns(
        p=0.8 * (pl.col("time") / pl.col("time").max() - 1).exp(),
        died=(pl.col("event") == 0) & (pl.col("g") == 1),
    )
    frame = frame.with_columns(old=np.random.default_rng(3).random(SIZE) < frame["p"].to_numpy())
    settings = load_settings(own_chances(cohort={"competing_event": "died"}))
    people = clean(assayed(frame, "old"), settings.cleaning).cohort
    controls = people.subcohort & ~people.event
    weights = of_measured(people, np.ones((1, len(people)))).weights[controls]
    ratios = weights / people.design.weights[controls]
    np.testing.assert_allclose(ratios, ratios.mean(), rtol=1e-8)
