"""The covariate models: their fits, their posteriors and the collapsed likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from supercohort.core.bases import Basis
from supercohort.imputation.collapsed import collapsed_objective
from supercohort.imputation.covariate_model import build_covariate_model
from supercohort.imputation.families.count import Count
from supercohort.imputation.posterior import conditional, linear_posterior, observed_objective
from supercohort.imputation.tilt import Effect, Tilt
from tests.imputation.densities import DISCRETE, FAMILIES, cox_likelihood, masses, support
from tests.reference.answers import answers

R = answers("families")
DESIGN = np.array([np.ones(len(R["data"]["a"])), R["data"]["a"], R["data"]["b"]])
EVERYONE = slice(None)


def build(family, design, values):
    labels, rows = [f"p{j}" for j in range(len(design))], np.arange(len(design))
    return build_covariate_model(
        "x", family, design, labels, rows, values * 1.0, EVERYONE, EVERYONE
    )


def in_file_units(model, parameters):
    return model.predict(parameters, np.eye(len(DESIGN))).linear.ravel()


@pytest.mark.parametrize("kind", FAMILIES)
def test_fit_and_posterior_draws_agree_with_r(kind):
    """Vague priors, expected information and a count's truncation leave small differences."""
    values, expected, draws = R["data"][kind], R[kind], 4000
    family = Count(values.max()) if kind == "count" else FAMILIES[kind][0]
    model, notes = build(family, DESIGN, values)
    assert not notes
    rng, fit = np.random.default_rng(1), model.first_fit
    slopes = slice(1, None) if kind == "ordinal" else EVERYONE
    size = len(expected["estimates"])
    covariance = expected["covariance"][:size, :size]
    errors = np.sqrt(np.diag(covariance))
    found = in_file_units(model, fit.mode)[slopes]
    assert_allclose(found / errors, expected["estimates"] / errors, atol=0.02)
    drawn = np.array([in_file_units(model, fit.draw(rng))[slopes] for _ in range(draws)])
    assert_allclose((drawn.mean(axis=0) - found) / errors, 0, atol=4.5 / draws**0.5)
    gap = (np.cov(drawn.T) - covariance) / np.outer(errors, errors)
    assert_allclose(gap, 0, atol=0.03 + 4.5 * (2 / draws) ** 0.5)
    extras = np.exp(fit.mode[family.width * len(DESIGN) :])
    if kind == "ordinal":
        thresholds = np.append(0, extras.cumsum()) - in_file_units(model, fit.mode)[0]
        assert_allclose(thresholds, expected["thresholds"], atol=0.005)
    elif kind in ("continuous", "count"):
        assert extras[0] == pytest.approx(expected.get("sd") or expected["size"], rel=0.02)


def test_the_linear_posterior_is_exact_in_a_small_sample():
    """Under flat priors the slopes are Student's t, and the variance an inverse chi-squared."""
    design, values, rng = DESIGN[:2, :7], R["data"]["continuous"][:7], np.random.default_rng(2)
    line = stats.linregress(design[1], values)
    squares = ((values - line.intercept - line.slope * design[1]) ** 2).sum()
    posterior = linear_posterior(design, values, 0)
    _, slope, log_sd = np.transpose([posterior.draw(rng) for _ in range(20_000)])
    assert stats.kstest(slope, stats.t(5, line.slope, line.stderr).cdf).pvalue > 1e-4
    assert stats.kstest(squares / np.exp(2 * log_sd), stats.chi2(5).cdf).pvalue > 1e-4


def some_parameters(kind):
    family, extras = FAMILIES[kind]
    return np.append(np.random.default_rng(3).normal(0, 0.3, family.width * len(DESIGN)), extras)


def gradient(function, at, step=1e-5):
    moves = step * np.eye(len(at))
    return np.array([function(at + move) - function(at - move) for move in moves]) / (2 * step)


@pytest.mark.parametrize("kind", FAMILIES)
def test_the_score_is_the_gradient_of_the_log_likelihood(kind):
    family, at, rng = FAMILIES[kind][0], some_parameters(kind), np.random.default_rng(4)
    values = family.draw(conditional(family, at, DESIGN), rng)
    objective = observed_objective(family, DESIGN, values, rng.exponential(size=len(values)))
    assert_allclose(objective(at)[1], gradient(lambda p: objective(p)[0], at), atol=1e-5)


@pytest.mark.parametrize("kind", DISCRETE)
def test_probabilities_equal_scipys(kind):
    family = FAMILIES[kind][0]
    model = conditional(family, some_parameters(kind), DESIGN)
    assert_allclose(np.exp(family.log_probabilities(model)), masses(kind, *model[:2]))


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("kind", FAMILIES)
def test_the_collapsed_likelihood_integrates_the_cox_likelihood(kind, curved):
    rng, family, start = np.random.default_rng(5), FAMILIES[kind][0], some_parameters(kind)
    design, weights = DESIGN[:, :20], rng.uniform(1, 30, 20)
    log_exposure, event = rng.normal(-3, 0.7, 20), 1.0 * (np.arange(20) < 3)
    bases = Basis("x", ("x",)), Basis("x", ("x^2",), "power", (2,))
    tilt = Tilt(log_exposure, event, Effect([0.7, -0.2], bases) if curved else Effect([0.7]))
    values = support(kind)[:, None]
    likelihood = cox_likelihood(log_exposure + 0.7 * values - 0.2 * curved * values**2, event)

    def by_quadrature(parameters):
        mass = masses(kind, *conditional(family, parameters, design)[:2])
        return weights @ np.log((mass * likelihood).sum(axis=0))

    objective = collapsed_objective(lambda _: (0, 0, 0), family, design, tilt, weights, start)
    moved = start + rng.normal(0, 0.03, len(start))
    value, score, information = objective(moved)
    tolerance = 1e-2 if kind == "continuous" else 1e-6  # seven nodes, not thousands
    change = by_quadrature(moved) - by_quadrature(start)
    assert value - objective(start)[0] == pytest.approx(change, rel=tolerance)
    exact = gradient(by_quadrature, moved)
    assert_allclose(score, exact, atol=tolerance * np.abs(exact).max())
    assert_allclose(score, gradient(lambda p: objective(p)[0], moved), atol=1e-5)
    if kind in ("binary", "categorical"):  # in the others it is an approximation, by design
        assert_allclose(information, -gradient(lambda p: objective(p)[1], moved), atol=1e-5)


@pytest.mark.parametrize("kind", ["binary", "categorical", "ordinal"])
def test_separation_gets_a_weak_penalty_and_a_warning(kind):
    values = R["data"][kind] * DESIGN[2]
    model, notes = build(FAMILIES[kind][0], DESIGN, values)
    assert [(note.code, note.level) for note in notes] == [("separation", "warning")]
    rng = np.random.default_rng(6)
    draws = [
        model.family.draw(model.predict(model.first_fit.draw(rng), DESIGN), rng) for _ in range(50)
    ]
    assert np.mean(np.array(draws)[:, DESIGN[2] == 0] == 0) > 0.95


def test_more_predictors_than_people_get_a_ridge_that_predicts_new_people():
    rng = np.random.default_rng(7)
    design = np.vstack([np.ones(2060), rng.normal(size=2060) + rng.normal(size=(80, 2060))])
    values = design[1:].mean(axis=0) + 0.5 * rng.normal(size=2060)
    model, notes = build(FAMILIES["continuous"][0], design[:, :60], values[:60])
    assert [note.code for note in notes] == ["ridge_penalty"]
    new = design[:, 60:]
    draws = [
        model.family.draw(model.predict(model.first_fit.draw(rng), new), rng) for _ in range(200)
    ]
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    assert 0.75 < np.mean((low < values[60:]) & (values[60:] < high)) < 0.98
    assert np.var(np.mean(draws, axis=0) - values[60:]) < values.var() / 2
