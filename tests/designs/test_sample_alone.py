"""A file of the sample alone gives what the whole cohort's file would, where it can."""

import numpy as np
import polars as pl
import pytest

from supercohort import InputError, analyze
from tests.designs.studies import SIZE, assayed, cohort, drawn, numbers, study
from tests.pipeline.cohorts import start_run, warning_codes

WHOLE = assayed(cohort())
SAMPLE = WHOLE.filter(drawn())
RISK = {"times": [0.5], "profiles": {"high": {"z": 1, "x": 1}}}


@pytest.mark.parametrize(
    "formula", ["z + x", "z + scale(x)", "z + quantiles(x, 4)", "z + ns(x, 3)"]
)
def test_the_estimates_and_cut_points_are_those_of_the_whole_file(formula):
    alone = analyze(SAMPLE, study(formula, {"size": SIZE}))
    whole = analyze(WHOLE, study(formula, main="stabilised"))
    assert alone.estimates["analysis"].unique(maintain_order=True).to_list() == [
        "tempered",
        "stabilised",
        "case_cohort",
    ]
    np.testing.assert_allclose(numbers(alone, "case_cohort"), numbers(whole, "case_cohort"))
    # Its typical follow-up is estimated, which moves the weights a little.
    np.testing.assert_allclose(numbers(alone, "stabilised"), numbers(whole, "stabilised"), 0, 2e-3)
    # The effect is linear, so groups make the model a little wrong.
    assert set(warning_codes(alone)) <= ({"cox_model_misfit"} if "quantiles" in formula else set())


def test_risk_and_its_error_are_those_of_the_whole_file():
    alone = analyze(SAMPLE, study(cohort={"size": SIZE}, main="case_cohort", risk=RISK)).risk
    whole = analyze(WHOLE, study(main="case_cohort", risk=RISK)).risk
    np.testing.assert_allclose(alone["risk", "std_error"], whole["risk", "std_error"], rtol=1e-6)


def test_a_low_cost_variable_is_scaled_by_its_weighted_moments():
    run, _ = start_run(SAMPLE, study("scale(z) + x", {"size": SIZE}))
    weights = np.where(
        SAMPLE["event"], 1, (WHOLE["event"] == 0).sum() / (SAMPLE["event"] == 0).sum()
    )
    (basis,) = run.cohort.model.terms[0].bases
    assert basis.centre == pytest.approx(np.average(SAMPLE["z"], weights=weights))


@pytest.mark.parametrize("how", [{"restrict": {"g": [1]}}, {"missing_codes": {"g": [0]}}])
def test_an_exclusion_shrinks_the_cohort_by_the_share_of_the_excluded(how):
    formula = "z + x" if "restrict" in how else "z + x + strata(g)"
    result = analyze(SAMPLE, study(formula, {"size": SIZE} | how))
    weights = result.sample.filter(case=0)["weight"]
    np.testing.assert_allclose(weights, (WHOLE["event"] == 0).sum() / (SAMPLE["event"] == 0).sum())
    assert len(weights) == len(SAMPLE.filter(event=0, g=1))


def test_listed_people_outside_the_sample_are_not_taken_for_members():
    """Another outcome's cases, say, who have high values."""
    others = cohort().filter(~drawn(), pl.col("x") > 2)
    found = analyze(pl.concat([SAMPLE, others]), study(cohort={"size": SIZE}))
    expected = analyze(SAMPLE, study(cohort={"size": SIZE}))
    np.testing.assert_allclose(numbers(found, "case_cohort"), numbers(expected, "case_cohort"))
    np.testing.assert_allclose(numbers(found, "stabilised"), numbers(expected, "stabilised"), 1e-3)


def test_a_flag_on_every_case_is_mended_by_the_size():
    flagged = SAMPLE.with_columns(sub=1)
    found = analyze(flagged, study(cohort={"size": SIZE}, main="prentice"))
    by_chance = SAMPLE["event"].sum() * WHOLE.filter(event=0)["sub"].mean()
    assert len(found.sample.filter(case=1, subcohort=1)) == round(by_chance)
    assert warning_codes(found) == ["subcohort_cases"]


@pytest.mark.parametrize("marks", [1, pl.int_range(pl.len()) != pl.col("sub").arg_min()])
def test_without_a_size_marks_that_hide_the_draw_are_refused(marks):
    with pytest.raises(InputError, match="does not say which of them were drawn"):
        analyze(SAMPLE.with_columns(sub=marks), study(main="prentice"))


def test_without_a_size_only_prentice_runs_and_the_subcohort_sets_the_scale():
    settings = study("z + scale(x)", {"size": "unknown"})
    assert set(analyze(SAMPLE, settings).estimates["analysis"]) == {"prentice"}
    (basis,) = start_run(SAMPLE, settings)[0].cohort.model.terms[1].bases
    assert basis.spread == pytest.approx(SAMPLE.filter(sub=1)["x"].std())


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({}, "Set cohort.size to the size of the cohort"),
        ({"cohort": {"size": 100}}, "the file alone holds"),
        ({"cohort": {"size": SIZE}, "main": "efficient"}, "needs the whole cohort.*narrow"),
        (
            {"cohort": {"size": SIZE}, "compare": ["mice_all"]},
            "compare: 'mice_all' needs the whole",
        ),
        ({"cohort": {"size": SIZE}, "design": {"strata": "g"}}, "each stratum's size"),
        ({"cohort": {"size": {"0": SIZE}}, "design": {"strata": "g"}}, "no size for stratum '1'"),
        ({"cohort": {"size": {"a": SIZE}}}, "design.strata"),
        ({"cohort": {"size": "unknown"}, "main": "stabilised"}, "needs sampling weights"),
        ({"main": "prentice", "compare": ["raking"]}, "needs the whole cohort"),
        ({"cohort": {"size": "unknown"}, "risk": RISK}, "risk needs sampling weights"),
        ({"main": "prentice", "design": {"strata": "g"}}, r"add strata\(g\)"),
        ({"cohort": {"size": SIZE}, "design": {"subcohort": {"draw": 9}}}, "needs the whole"),
    ],
)
def test_what_the_sample_cannot_support_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        analyze(SAMPLE, study(**sections))


def test_a_size_beside_the_whole_cohort_is_a_warning():
    assert warning_codes(analyze(WHOLE, study(cohort={"size": SIZE}))) == ["size_of_whole_cohort"]


def test_a_size_with_a_separator_is_told_the_forms():
    with pytest.raises(InputError, match="whole number without separators"):
        analyze(SAMPLE, study(cohort={"size": "7,871"}))


def test_weights_are_sent_to_the_key_for_chances():
    settings = study()
    settings["design"]["weights"] = "w"
    with pytest.raises(InputError, match=r"1 / weight .* design\.probability"):
        analyze(SAMPLE, settings)
