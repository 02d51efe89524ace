"""Each sampler's draws follow its target density, which is found by quadrature.

Four kinds of people are interleaved in every call, so that a mix-up of rows shows too.
"""

import numpy as np
import pytest
from scipy.stats import binom, kstest

from supercohort.core.bases import Basis
from supercohort.imputation.families.base import Conditional
from supercohort.imputation.scale import Scale
from supercohort.imputation.tilt import Effect, Tilt
from tests.imputation.densities import DISCRETE, FAMILIES, GRID, cox_likelihood, masses, support

KINDS, EACH = 4, 2500
LEVEL = 1e-6  # of each of some three hundred tests
EDGES = GRID + (GRID[1] - GRID[0]) / 2  # the upper ends of the grid's cells
MEANS = np.array([-0.5, 0.3, 0, 0.8])
BY_KIND = np.array([1.2, -0.9, 0.4, 1.5])  # slopes, as under an interaction
LINE = Basis("x", ("x",))
SQUARE = Basis("x", ("x^2",), "power", (2,))
SPLINE = Basis("x", ("1", "2"), "spline", (-1, 0, 1))
GROUPS = Basis("x", ("2", "3"), "groups", (-0.4025, 0.5025))  # between points of the grid
OUTCOMES = {  # the log exposure and the event of each kind
    "non-cases": (np.log([1e-3, 0.2, 2, 30]), None),
    "cases too": (np.log([0.05, 0.3, 5, 1]), np.array([1.0, 1, 1, 0])),
    "rare cases": (np.full(KINDS, np.log(1e-4)), np.ones(KINDS)),
}


def everyone(values):
    return None if values is None else np.tile(values, EACH)


# By name: the effect as the sampler gets it, and as a plain function.
EFFECTS = {
    "linear": (Effect([1.1]), lambda u: 1.1 * u),
    "interaction": (Effect([everyone(BY_KIND)]), lambda u: BY_KIND * u),
    "square": (Effect([everyone(BY_KIND), -0.5], (LINE, SQUARE)), lambda u: BY_KIND * u - u**2 / 2),
    "spline": (
        Effect([-2.0, 1.0], (SPLINE,)),
        lambda u: np.tensordot([-2, 1], SPLINE.evaluate(u), 1),
    ),
    "groups": (Effect([1.5, -1.0], (GROUPS,)), lambda u: 1.5 * (u > -0.4025) - 2.5 * (u > 0.5025)),
    "log scale": (
        Effect([-0.8], (LINE,), Scale(True, everyone(MEANS + 2), everyone(1 + BY_KIND**2))),
        lambda u: -0.8 * (np.exp(u) - MEANS - 2) / (1 + BY_KIND**2),
    ),
}
LIMITS = np.array([np.inf, -0.1975, 1.0025, -1.4975])
NORMAL, LOG_SD = FAMILIES["continuous"]


def normal_target(likelihood=1, limits=None):
    mass = masses("continuous", MEANS[None], LOG_SD) * likelihood
    if limits is not None:
        mass *= GRID[:, None] < limits
    return (mass.cumsum(axis=0) / mass.sum(axis=0)).T


def assert_follow(draws, distributions):
    for kind, cdf in enumerate(distributions):
        uniform = np.interp(draws[kind::KINDS], EDGES, cdf)
        assert kstest(uniform, "uniform", method="asymp").pvalue > LEVEL, kind


def tilted(effect, outcome, limits=None):
    (given, function), (log_exposure, event) = EFFECTS[effect], OUTCOMES[outcome]
    model = Conditional(everyone(MEANS)[None], LOG_SD, everyone(limits))
    likelihood = cox_likelihood(
        log_exposure + function(GRID[:, None]), 0 if event is None else event
    )
    tilt = Tilt(everyone(log_exposure), everyone(event), given)
    return model, tilt, normal_target(likelihood, limits)


@pytest.mark.parametrize("limits", [None, LIMITS], ids=["missing", "censored"])
def test_normal_draws_without_a_tilt(limits):
    model = Conditional(everyone(MEANS)[None], LOG_SD, everyone(limits))
    assert_follow(NORMAL.draw(model, np.random.default_rng(1)), normal_target(limits=limits))


@pytest.mark.parametrize("limits", [None, LIMITS], ids=["missing", "censored"])
@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("effect", EFFECTS)
def test_normal_draws_keep_the_target(effect, outcome, limits):
    """The current values are from the target, as in a converged chain."""
    rng, (model, tilt, target) = np.random.default_rng(2), tilted(effect, outcome, limits)
    current = np.transpose([np.interp(rng.random(EACH), cdf, EDGES) for cdf in target]).ravel()
    with np.errstate(over="ignore"):
        draws, _ = NORMAL.draw_tilted(model, tilt, current, rng)
    assert_follow(draws, target)
    assert (draws != current).mean() > 0.7
    assert limits is None or (draws < model.limits).all()


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("effect", ["linear", "interaction"])
def test_a_linear_effect_needs_no_markov_step_even_at_high_risk(effect, outcome):
    model, tilt, target = tilted(effect, outcome)
    current = np.full(KINDS * EACH, np.nan)
    draws, stepped = NORMAL.draw_tilted(model, tilt, current, np.random.default_rng(3))
    assert stepped == 0
    assert_follow(draws, target)


def test_markov_steps_are_counted_and_forget_a_poor_start():
    rng, (model, tilt, target) = np.random.default_rng(4), tilted("square", "rare cases")
    draws = np.full(KINDS * EACH, 2.0)
    for _ in range(2):
        draws, stepped = NORMAL.draw_tilted(model, tilt, draws, rng)
    assert stepped > 0.9 * len(draws)
    assert_follow(draws, target)


def test_draws_of_different_people_are_independent():
    model = Conditional(np.zeros((1, 10_000)), np.zeros(1))
    draws = NORMAL.draw(model, np.random.default_rng(5))
    for values in (draws, draws**2):
        spectrum = np.abs(np.fft.rfft(values - values.mean())) ** 2
        correlations = np.fft.irfft(spectrum)[1:] / (len(values) * values.var())
        assert np.abs(correlations).max() < 6.5 / len(values) ** 0.5


@pytest.mark.parametrize("outcome", [None, *OUTCOMES])
@pytest.mark.parametrize("effect", ["interaction", "square"])
@pytest.mark.parametrize("kind", DISCRETE)
def test_discrete_draws_follow_the_target(kind, effect, outcome):
    rng, (family, extras) = np.random.default_rng(6), FAMILIES[kind]
    linear = np.array([MEANS, -BY_KIND])[: family.width]
    model, mass = Conditional(everyone(linear), extras), masses(kind, linear, extras)
    if outcome is None:
        draws = family.draw(model, rng)
    else:
        (given, function), (log_exposure, event) = EFFECTS[effect], OUTCOMES[outcome]
        log_hazard = log_exposure + function(support(kind)[:, None])
        mass = mass * cox_likelihood(log_hazard, 0 if event is None else event)
        tilt = Tilt(everyone(log_exposure), everyone(event), given)
        draws, _ = family.draw_tilted(model, tilt, np.zeros(KINDS * EACH), rng)
    counts = (draws.reshape(EACH, KINDS) == support(kind)[:, None, None]).sum(axis=1)
    low, high = binom.interval(1 - LEVEL / 10, EACH, np.round(mass / mass.sum(axis=0), 12))
    assert ((low <= counts) & (counts <= high)).all()
