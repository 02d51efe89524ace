"""What a chain builds from the formula, and what it may and may not impute."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort import InputError, analyze
from supercohort.estimators.plan import chain_options
from supercohort.imputation.problem import prepare
from supercohort.imputation.smcfcs import SmcFcs
from supercohort.imputation.state import State
from supercohort.pipeline.likelihood import likelihood_of
from tests.pipeline.cohorts import blank, config, follow_up, plain_cohort, start_run

IMPUTERS = ["smcfcs", "mice"]


def mixed_cohort():
    """An expensive variable of each kind, with failed assays, ties, entry and centres."""
    rng, size = np.random.default_rng(1), 1000
    z, entry = rng.normal(size=size), rng.random(size).round(1)
    columns = {"z": z, "entry": entry, "centre": rng.integers(2, size=size)}
    columns |= {"x": np.exp(0.3 * z + 0.4 * rng.normal(size=size)), "y": rng.normal(size=size)}
    columns |= {name: rng.integers(n, size=size) for name, n in {"b": 2, "c": 3, "k": 5}.items()}
    frame = follow_up(rng, columns, 0.4 * z + columns["x"], 0.25, 0.3, entry)
    for name in "xybck":
        frame = blank(frame, name, rng.random(size) < 0.1)
    return frame.with_columns((pl.col("time") * 10).ceil() / 10)


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        ("z * x + x * y + y * b", {}),
        ("z + x * b * y", {"standardize": True}),
        ("z * scale(log(x)) + log(x):y + c * k", {}),
        ("z + x * c + I(x^2) + b * c", {"impute_scale": "log"}),
        ("z + x * y", {"impute_scale": "log", "standardize": {"within": ["centre"]}}),
        ("z + ns(log(x), 2) * b + quantiles(y, 3) * k", {}),
        ("z + x + z:x + c:x + y + I(y^2) + b", {"detection_limit": 0.7}),
    ],
)
@pytest.mark.parametrize("reference", [0, 1])
@pytest.mark.parametrize("model", ["flexible", "normal"])
def test_each_tilt_is_the_cox_likelihood_of_the_model_matrix(formula, x, reference, model):
    variables = {"x": x, "b": {"reference": reference}}
    variables |= {"c": {"type": "categorical", "reference": reference}, "k": {"type": "count"}}
    run, settings = start_run(
        mixed_cohort(),
        config(
            f"{formula} + strata(centre)",
            cohort={"entry": "entry"},
            design={"expensive": list("xybck")},
            variables=variables,
            supersample={"size": 150},
            imputation={"covariate_model": model},
        ),
    )
    sample = run.sample(settings, "random")
    people, checked = sample.people, []
    problem = prepare(people, (), {}, sample.noncases, chain_options(settings, "smcfcs"))
    state = State(problem, np.random.default_rng(2), plug_in=True)
    chain = SmcFcs(state, likelihood_of(people, "efron", sample.weights))

    def values_now():
        pairs = zip(problem.targets, state.values, strict=True)
        return people.values | {t.variable.name: t.scale.backward(v.copy()) for t, v in pairs}

    def recorded(k, sampler=state.sampler):
        target, draw = problem.targets[k], sampler(k).draw_tilted

        def recording(tilt, current, rng):
            tried = np.roll(current, 1)
            found = tilt.log_likelihood(tried) - tilt.log_likelihood(current)
            checked.append((target, values_now(), tried, found))
            return draw(tilt, current, rng)

        return SimpleNamespace(draw_tilted=recording)

    state.sampler = recorded
    for _ in range(2):
        checked.clear()
        before, coefficients = values_now(), chain.sweep()
        hazard = breslow(people, sample.weights, coefficients @ people.model.matrix(before))
        assert len(checked) == len(people.expensive)
        for target, values, tried, found in checked:
            old, name = coefficients @ people.model.matrix(values), target.variable.name
            values[name][target.rows] = target.scale.take(target.rows).backward(tried)
            new = coefficients @ people.model.matrix(values)
            expected = people.event * (new - old) - hazard * (np.exp(new) - np.exp(old))
            assert_allclose(found, expected[target.rows], atol=1e-8)


def breslow(people, weights, predictor):
    """By brute force, one case at a time."""
    centre, hazard = people.values["centre"], np.zeros(len(people))
    for case in np.flatnonzero(people.event):
        time = people.time[case]
        at_risk = (people.entry < time) & (time <= people.time) & (centre == centre[case])
        hazard += at_risk / (weights * np.exp(predictor))[at_risk].sum()
    return hazard


def imputed(result, name="x"):
    table = result.imputations
    unknown = table.filter(pl.col(".imp") == 0, pl.col(name).is_null())[".id"]
    return table.filter(pl.col(".imp") > 0, pl.col(".id").is_in(unknown.implode()))[name].to_numpy()


@pytest.mark.parametrize("imputer", IMPUTERS)
@pytest.mark.parametrize(
    ("formula", "x"), [("z + log(x)", {}), ("z + x", {"impute_scale": "log"})], ids=str
)
def test_a_variable_on_the_log_scale_is_never_imputed_negative(imputer, formula, x):
    frame = plain_cohort(1).with_columns((pl.col("x") * 1.5).exp())
    settings = config(formula, variables={"x": x}, imputation={"method": imputer})
    assert imputed(analyze(frame, settings)).min() > 0


@pytest.mark.parametrize("imputer", IMPUTERS)
def test_censored_values_stay_below_the_limit_and_missing_ones_need_not(imputer):
    variables = {"x": {"detection_limit": -0.5}}
    run, settings = start_run(plain_cohort(2), config(variables=variables))
    column = run.sample(settings, "influence").people.columns["x"]
    censored = column.censored[column.unknown]
    for chain in run.chains(settings, f"{imputer}_influence"):
        assert chain.imputed["x"][censored].max() < -0.5
        assert 0.15 < (chain.imputed["x"][~censored] < -0.5).mean() < 0.5


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_matching_imputes_the_donors_own_values_and_keeps_the_slope(scale):
    frame = plain_cohort(3, 4000).with_columns((pl.col("x") + 6).round(1))
    variables = {"x": {"impute_with": "pmm", "impute_scale": scale}}
    result = analyze(frame, config(variables=variables, imputation={"method": "mice"}))
    assert np.isin(imputed(result), frame.filter(pl.col("sub") + pl.col("event") > 0)["x"]).all()
    completed = result.imputations.filter(pl.col(".imp") > 0)
    slope = np.polyfit(completed["z"], completed["x"], 1)[0]
    assert slope == pytest.approx(0.6, abs=5 * 0.8 / 400**0.5)


def test_mice_sees_the_whole_cohorts_nelson_aalen_estimate():
    frame = plain_cohort(4)
    run, settings = start_run(frame, config())
    sample, time = run.sample(settings, "influence"), frame["time"].to_numpy()
    expected = sum((time >= t) / (time >= t).sum() for t in frame.filter(event=1)["time"])
    assert_allclose(sample.hazard, expected[sample.rows])


@pytest.mark.parametrize("imputer", IMPUTERS)
def test_the_papers_fit_ignores_cases_outside_the_subcohort(imputer):
    def first_fit(frame):
        run, settings = start_run(frame, config(imputation={"covariate_model": "normal"}))
        sample = run.sample(settings, "random")
        problem = prepare(sample.people, (), {}, sample.noncases, chain_options(settings, imputer))
        return problem.targets[0].model.first_fit.mode

    frame = plain_cohort(5)
    moved = frame.with_columns(pl.col("x") + 1 - pl.col("sub"))
    assert_allclose(first_fit(moved), first_fit(frame))


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ({"impute_scale": "log"}, "log needs positive values"),
        ({"impute_with": "pmm", "detection_limit": -1}, "pmm cannot impute"),
    ],
)
def test_settings_that_the_values_contradict_are_refused(variable, message):
    with pytest.raises(InputError, match=message):
        analyze(plain_cohort(6), config(variables={"x": variable}, imputation={"method": "mice"}))
