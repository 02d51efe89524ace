"""Each check on numbers whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, rankdata
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import multipletests

from supercohort.config.loading import load_settings
from supercohort.core.results import Analysis, Reference, Sensitivity
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.chains import chains_needed, check_chains
from supercohort.diagnostics.convergence import (
    Trace,
    check_convergence,
    drift,
    rhat_limit,
    split_rhat,
)
from supercohort.diagnostics.covariates import measure_misfit
from supercohort.diagnostics.cox_model import check_cox_model
from supercohort.diagnostics.disagreement import check_agreement
from supercohort.diagnostics.verdict import Verdict, holm, warning
from supercohort.diagnostics.weights import check_weights, effective_size
from tests.pipeline.cohorts import config


def analysis(fmi=0.5, se=0.1):
    one = np.ones(1)
    return Analysis("mice_all", ("x",), one, np.array([[se**2]]), 50 * one, fmi * one, 0.01 * one)


def weighted(**found):
    fits = [replace(analysis(), name=name) for name in ("efficient", "tempered", "augmented")]
    return Reference(*fits, judge=fits[-1], **found)


def adviser(lead="mice_all"):
    return Adviser(load_settings(config(main=lead)), "augmented")


def disagreement(test, lead="mice_all", misfit=False, left_out=0.0):
    cox_model = Verdict(notes=(warning("cox_model_misfit", ""),) * misfit)
    return check_agreement(
        test, analysis(), weighted(), adviser(lead), Verdict(), cox_model, left_out
    ).warnings


def autoregression(rng, correlation, start, iterations=20):
    draws = [start]
    for _ in range(iterations):
        noise = np.sqrt(1 - correlation**2) * rng.standard_normal(start.shape)
        draws.append(correlation * draws[-1] + noise)
    return np.stack(draws[1:], axis=-1)


def test_holm_equals_statsmodels_and_skips_what_was_not_tested():
    p = np.random.default_rng(1).random(12) ** 3
    adjusted = holm(np.append(p, np.nan))
    np.testing.assert_allclose(adjusted, [*multipletests(p, method="holm")[1], np.nan])


def test_von_hippels_rule():
    assert chains_needed(np.array([0, 0.1, 0.3, 0.5, 0.7]), 0.05).tolist() == [2, 3, 19, 51, 99]
    assert not check_chains(analysis(0.7), 20).warnings
    (note,) = check_chains(analysis(0.7), 5).warnings
    assert "imputation.chains to 99" in note.message


def test_very_few_chains_cannot_vouch_for_themselves():
    assert not check_chains(analysis(0.05), 5).warnings
    assert "imputation.chains to 20" in check_chains(analysis(0.05), 2).warnings[0].message


def test_rhat_follows_its_definition_with_ties():
    draws = np.random.default_rng(1).integers(6, size=(4, 10)) + np.arange(4.0)[:, None]
    z = norm.ppf((rankdata(draws) - 3 / 8) / 40.25).reshape(8, 5)
    within = z.var(axis=1, ddof=1).mean()
    pooled = 4 / 5 * within + z.mean(axis=1).var(ddof=1)
    assert split_rhat(draws) == pytest.approx(np.sqrt(pooled / within))


@pytest.mark.parametrize(("chains", "iterations"), [(2, 20), (20, 8), (20, 20), (5, 100)])
def test_the_rhat_limit_holds_its_level_in_the_slowest_tolerated_chains(chains, iterations):
    rng = np.random.default_rng(1)
    start = rng.standard_normal((1000, chains))
    runs = autoregression(rng, 0.01 ** (2 / iterations), start, iterations)
    rhats = np.array([split_rhat(draws[:, iterations // 2 :]) for draws in runs])
    beyond = np.mean(rhats > rhat_limit(chains, iterations, 0.05))
    assert beyond < 0.07
    # Ranks cap the R-hat of two chains, which makes the limit cautious there.
    assert beyond > 0.01 or chains == 2


@pytest.mark.parametrize(
    ("correlation", "mean", "sd", "warns"),
    [(0.5, 10, 1, False), (0.99, 0, 1, True), (0.9, 30, 0, True)],
    ids=["settles", "stays apart", "still moving"],
)
def test_convergence(correlation, mean, sd, warns):
    rng = np.random.default_rng(1)
    trace = Trace("mean of x", autoregression(rng, correlation, rng.normal(mean, sd, 20)))
    notes = check_convergence([trace], iterative=True).warnings
    assert ["imputation.iterations" in note.message for note in notes] == [True] * warns


def warned(chains, iterations, correlation, start, runs):
    """Of so many runs, in chains that each have a level of their own."""
    rng, count = np.random.default_rng(1), 0
    for _ in range(runs):
        draws = autoregression(rng, correlation, rng.normal(start, 1, chains), iterations)
        trace = Trace("x", draws + rng.normal(0, 0.5, (chains, 1)))
        count += len(check_convergence([trace], True, apart=True).warnings)
    return count


@pytest.mark.parametrize(
    ("iterations", "correlation"), [(8, 0.7), (20, 0.85), (20, 0.95), (100, 0.98)]
)
def test_a_shared_drift_with_an_sd_to_go_is_flagged(iterations, correlation):
    assert warned(20, iterations, correlation, correlation**-iterations, 20) >= 19


@pytest.mark.parametrize(
    ("chains", "iterations", "correlation"), [(20, 20, 0.6), (5, 8, 0.3), (2, 20, 0.5)]
)
def test_chains_that_settled_after_a_distant_start_are_not(chains, iterations, correlation):
    assert warned(chains, iterations, correlation, 10, 200) < 2


def test_the_drift_is_the_distance_still_to_go():
    draws = autoregression(
        np.random.default_rng(1), 0.9, np.random.default_rng(2).normal(-20, 1, 400)
    )
    assert drift(draws)[0] == pytest.approx(20 * 0.9**20, rel=0.15)


@pytest.mark.parametrize(
    ("difference", "p_value", "warns"),
    [(0.5, 1e-4, True), (0.5, 0.03, False), (0.05, 1e-9, False), (np.nan, np.nan, False)],
    ids=["large and certain", "could be chance", "too small to matter", "no comparator"],
)
def test_disagreement(difference, p_value, warns):
    one = np.ones(1)
    sensitivity = Sensitivity(("x",), difference * one, 0 * one, 0.1 * one, p_value * one)
    notes = disagreement(sensitivity)
    assert ["main: augmented" in note.message for note in notes] == [True] * warns


def test_disagreement_takes_no_side_when_the_efficient_estimate_leaves_many_out():
    one = np.ones(1)
    sensitivity = Sensitivity(("x",), 0.5 * one, 0 * one, 0.1 * one, 1e-4 * one)
    (note,) = disagreement(sensitivity, left_out=0.2)
    assert "leaves out up to 20%" in note.message
    assert "main: " not in note.message


@pytest.mark.parametrize(
    ("z", "misfit", "warns"),
    [(2, False, True), (0.5, False, False), (2, True, False), (4, True, True)],
)
def test_a_gap_that_a_wrong_cox_model_explains_is_not_blamed_on_imputation(z, misfit, warns):
    """`z` is that of the difference from the augmented estimate."""
    one = np.ones(1)
    judged = Sensitivity(("x",), z * one / 10, 0 * one, one / 10, 2 * norm.sf(z) * one)
    test = Sensitivity(("x",), one, 0 * one, one / 10, one / 1e6, against_judge=judged)
    assert len(disagreement(test, misfit=misfit)) == warns


def test_chains_with_weights_of_their_own_may_stay_apart_but_not_keep_moving():
    rng = np.random.default_rng(1)
    draws = autoregression(rng, 0.5, np.zeros(20)) + rng.normal(0, 3, (20, 1))
    assert check_convergence([Trace("x", draws)], True).warnings
    assert not check_convergence([Trace("x", draws)], True, apart=True).warnings
    assert check_convergence([Trace("x", draws + np.arange(20))], True, apart=True).warnings


def test_weights_are_extreme_only_when_they_meet_influence():
    weights, influence = np.geomspace(2, 2000, 400), np.full((1, 400), 0.003)
    assert not check_weights(influence, weights, analysis()).warnings
    influence[0, -1] = 0.08
    assert "supersample.size" in check_weights(influence, weights, analysis()).warnings[0].message
    assert not check_weights(influence, np.ones(400), analysis()).warnings


def test_effective_size():
    assert effective_size(np.array([1.0, 1, 2])) == pytest.approx(16 / 6)


def test_curvature_is_the_f_test_of_the_nested_regressions():
    rng = np.random.default_rng(1)
    z, other, noise = rng.standard_normal((3, 200))
    values = z + other + 0.1 * z**2 + noise
    design = np.column_stack([np.ones(200), z, other])
    plain = OLS(values, design).fit()
    curved = OLS(values, np.column_stack([design, z**2, plain.fittedvalues**2])).fit()
    misfit = measure_misfit(values, z[None], other[None])
    assert misfit.curvature_p == pytest.approx(curved.compare_f_test(plain)[1])
    assert misfit.curvature == pytest.approx(1 - curved.scale / plain.scale)


def test_the_ratio_of_sds_finds_a_rare_group():
    rng = np.random.default_rng(1)
    rare = (rng.random(5000) < 0.1).astype(float)
    values = rng.standard_normal(5000) * (1 + rare)
    assert measure_misfit(values, rare[None], np.empty((0, 5000))).sd_ratio == pytest.approx(2, 0.1)


def test_a_model_without_predictors_or_spare_rows_has_only_the_tests_it_can():
    values, none = np.random.default_rng(1).standard_normal(50), np.empty((0, 50))
    assert np.isnan(measure_misfit(values, none, none)).tolist() == [False] * 2 + [True] * 4
    assert np.isnan(measure_misfit(values[:10], none[:, :10], none[:, :10])).all()


@pytest.mark.parametrize("lead", ["efficient", "tempered", "augmented", "mice_all"])
def test_no_warning_asks_for_the_main_analysis_that_is_set(lead):
    one = np.ones(1)
    gap = Sensitivity(("x",), one, 0 * one, one / 10, one / 1e6)
    (misfit,) = check_cox_model(weighted(misfit=gap), adviser(lead), None).warnings
    (disagree,) = disagreement(gap, lead)
    assert ("set main: augmented" in misfit.message) == (lead != "augmented")
    assert ("set main: augmented" in disagree.message) == (lead == "mice_all")


@pytest.mark.parametrize(("missing_term_p", "warns"), [(1e-4, True), (0.3, False)])
def test_a_doubtful_difference_counts_once_a_score_test_shows_the_model_wrong(
    missing_term_p, warns
):
    one = np.ones(1)
    gap = Sensitivity(("x",), one / 5, 0 * one, one / 10, 0.046 * one)
    reference = weighted(misfit=gap, missing_term="adding z:x", missing_term_p=missing_term_p)
    assert len(check_cox_model(reference, adviser(), None).warnings) == warns
