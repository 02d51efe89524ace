"""Outcomes, models, subgroups and lags of a nested sample, against fits made one by one."""

import subprocess
import sys
from functools import cache

import numpy as np
import polars as pl
import pytest
import yaml
from numpy.testing import assert_allclose
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.duration.hazard_regression import PHReg

from supercohort import analyze
from supercohort.config.loading import load_settings
from supercohort.errors import InputError
from supercohort.workflow.plan import Plan
from tests.nested.samples import cohort, config, draw, numbers, sets_alone, study, whole

PEOPLE, PLACES, CHANCES = study()
ALONE, WHOLE = sets_alone(PEOPLE, PLACES), whole(PEOPLE, PLACES)
BY_SEX = {"matched_on": ["sex"]}


def of_cell(result, analysis="conditional", **cell):
    keys = {"subgroup": "all", "lag": 0} | cell
    rows = result.estimates.filter(analysis=analysis, **keys).drop_nans("estimate")
    return rows.drop_nulls("estimate").select("estimate", "std_error").to_numpy()


def logit(places, *terms):
    informative = places.filter(pl.col("case").n_unique().over("set") == 2)
    case, groups = informative["case"].to_numpy(), informative["set"].to_numpy()
    x = informative.select(terms or ("z", "x")).to_numpy().astype(float)
    fit = ConditionalLogit(case, x, groups=groups).fit(method="newton")
    return np.transpose([fit.params, fit.bse])


def weighted_cox(people, chances, event="event", time="time", terms=("z", "x")):
    """Stratified by sex. Without tied times, the score needs only a loop."""
    x, exit, sex = (
        people.select(terms).to_numpy(),
        people[time].to_numpy(),
        people["sex"].to_numpy(),
    )
    cases = np.flatnonzero(people[event])
    at_risk = (exit >= exit[cases, None]) & (sex == sex[cases, None])
    found = PHReg(exit, x, people[event].to_numpy(), strata=sex).fit().params
    for _ in range(15):
        shares = at_risk * np.exp(x @ found) / chances
        shares /= shares.sum(axis=1, keepdims=True)
        means = shares @ x
        information = (x.T * shares.sum(axis=0)) @ x - means.T @ means
        found = found + np.linalg.solve(information, (x[cases] - means).sum(axis=0))
    return found


def ladder(formulas, **sections):
    return config(None, models=formulas, **sections)


@pytest.mark.parametrize("frame", [WHOLE, ALONE])
def test_each_model_equals_a_run_of_its_own(frame):
    formulas = {"crude": "x", "full": "z + x"}
    result = analyze(frame, ladder(formulas))
    for name, formula in formulas.items():
        own = analyze(frame, config(formula))
        assert set(result.estimates["analysis"]) == set(own.estimates["analysis"])
        for analysis in own.estimates["analysis"].unique():
            assert_allclose(of_cell(result, analysis, model=name), numbers(own, analysis))


@pytest.mark.parametrize(("frame", "time"), [(WHOLE, "time"), (ALONE, "index"), (ALONE, None)])
def test_subgroups_compare_a_case_with_their_controls_in_the_group(frame, time):
    keys = {"time": time, "event": "event" if frame is WHOLE else "case"}
    result = analyze(frame, config(cohort=keys, subgroups=["sex", "cut(z, [0.5])"]))
    for label, rule in {"sex=1": pl.col("sex") == 1, "z>0.5": pl.col("z") > 0.5}.items():
        assert_allclose(of_cell(result, subgroup=label), logit(ALONE.filter(rule)), rtol=1e-5)
    assert not result.tests.filter(pl.col("term").str.starts_with("heterogeneity")).is_empty()
    assert result.notes.filter(code="left_out", subgroup="sex=1").is_empty()


def test_a_subgroup_and_a_lag_keep_the_chances_of_the_whole_draw():
    result = analyze(WHOLE, config(main="samuelsen", subgroups=["cut(z, [0.5])"], lags=[2]))
    sampled = PEOPLE.with_columns(chance=np.where(PEOPLE["event"], 1, CHANCES))
    sampled = sampled.join(PLACES, on="id", how="semi")
    for cell, rule in [
        ({"subgroup": "z>0.5"}, pl.col("z") > 0.5),
        ({"lag": 2}, pl.col("time") > 2),
    ]:
        kept = sampled.filter(rule)
        expected = weighted_cox(kept, kept["chance"].to_numpy(), terms=("z", "x", "age"))
        assert_allclose(of_cell(result, "samuelsen", **cell)[:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize(("frame", "time"), [(WHOLE, "time"), (ALONE, "time"), (ALONE, "index")])
def test_a_lag_drops_the_early_sets(frame, time):
    result = analyze(frame, config(cohort={"time": time}, lags=[2], main="conditional"))
    assert_allclose(of_cell(result, lag=2), logit(ALONE.filter(pl.col("index") > 2)), rtol=1e-5)


def test_with_delayed_entry_a_lag_also_drops_controls_who_had_only_just_entered():
    rng = np.random.default_rng(1)
    first = ALONE.group_by("id", maintain_order=True).agg(first=pl.min("index"))
    entries = first.select("id", entry=pl.col("first") * rng.random(len(first)))
    frame = ALONE.join(entries, on="id")
    result = analyze(frame, config(cohort={"entry": "entry"}, lags=[1]))
    kept = frame.filter(pl.col("index") > pl.col("entry") + 1)
    assert_allclose(of_cell(result, lag=1), logit(kept), rtol=1e-5)


def test_a_lag_needs_times():
    with pytest.raises(InputError, match=r"lags need cohort\.time"):
        analyze(ALONE, config(cohort={"time": None, "event": "case"}, lags=[2]))


def test_values_that_differ_by_set_serve_in_subgroups_and_the_trend():
    rng = np.random.default_rng(1)
    grade = pl.Series(rng.integers(2, size=len(ALONE))) + 2 - pl.col("sex")  # 1-2, or 2-3
    frame = ALONE.with_columns(x=pl.col("x") + rng.normal(0, 0.3, len(ALONE)), grade=grade)
    keys = {"subgroups": ["sex"], "variables": {"grade": {"type": "categorical"}}}
    result = analyze(frame, config("grade + cut(x, [0, 1])", **keys))
    frame = frame.with_columns(group=(pl.col("x") > 0).cast(int) + (pl.col("x") > 1))
    women, top = frame.filter(sex=0), pl.col("grade") == 3
    groups = [(pl.col("group") == k).alias(str(k)) for k in (1, 2)]
    assert_allclose(of_cell(result, subgroup="sex=0"), logit(women, top, *groups), rtol=1e-5)
    estimate, error = logit(women, top, "group")[1]
    trend = result.tests.filter(pl.col("term").str.starts_with("trend"), subgroup="sex=0")
    assert trend["statistic"].item() == pytest.approx((estimate / error) ** 2, rel=1e-4)


@cache
def two_outcomes():
    people = cohort(size=2000)
    rng = np.random.default_rng(2)
    onset = rng.exponential(250 / np.exp(0.5 * people["x"].to_numpy()))
    end = np.where(people["event"], 15, people["time"])
    people = people.with_columns(second=1 * (onset < end), second_time=np.minimum(onset, end))
    first = draw(people, exact=["sex"])
    second = draw(people, 1, ["sex"], seed=2, event="second", time="second_time")
    return people, first, second


OUTCOMES = {"first": {}, "second": {"event": "second", "time": "second_time"}}


@pytest.mark.parametrize("layout", [whole, sets_alone])
def test_each_outcome_has_its_own_sets(layout):
    people, (first, _), (second, _) = two_outcomes()
    frame = layout(people, pl.concat([first, second]))
    result = analyze(frame, config(nested=BY_SEX, outcomes=OUTCOMES))
    for name, places in {"first": first, "second": second}.items():
        expected = logit(sets_alone(people, places))
        assert_allclose(of_cell(result, outcome=name), expected, rtol=1e-5)
    assert result.estimates["estimate"].is_finite().all(ignore_nulls=False)
    assert result.notes.filter(code="ambiguous_sets").is_empty()


def test_sets_that_suit_two_outcomes_are_warned_of_unless_the_rows_tell():
    """Each of two people is the other's control, and each has one of the outcomes first."""
    people, (first, _), (second, _) = two_outcomes()
    pair = people.head(2).with_columns(
        pl.col("id") + len(people),
        sex=0, event=pl.Series([1, 0]), time=pl.Series([3.0, 9.0]),
        second=pl.Series([0, 1]), second_time=pl.Series([9.0, 4.0]),
    )  # fmt: skip
    own = {"id": [2000, 2001] * 2, "set": [*"aabb"], "case": [1, 0, 0, 1], "index": [3.0, 3, 4, 4]}
    places = pl.concat([first, second, pl.DataFrame(own, strict=False)])
    frame = sets_alone(pl.concat([people, pair], how="vertical_relaxed"), places)
    settings = config(nested=BY_SEX, outcomes=OUTCOMES)
    assert set(analyze(frame, settings).notes.filter(code="ambiguous_sets")["count"]) == {2}
    by_row = {
        event: pl.col("case") * (pl.col(time) == pl.col("index")) * pl.col(event)
        for event, time in {"event": "time", "second": "second_time"}.items()
    }
    notes = analyze(frame.with_columns(**by_row), settings).notes
    assert notes.filter(code="ambiguous_sets").is_empty()


def test_the_weights_use_every_outcomes_controls_and_cases():
    people, (first, one), (second, other) = two_outcomes()
    places = pl.concat([first, second])
    settings = config(nested=BY_SEX, outcomes=OUTCOMES, main="samuelsen")
    result = analyze(whole(people, places), settings)
    chances = np.where(people["event"] | people["second"], 1, 1 - (1 - one) * (1 - other))
    sampled = people.with_columns(chance=chances).join(places, on="id", how="semi")
    for name, keys in OUTCOMES.items():
        expected = weighted_cox(sampled, sampled["chance"].to_numpy(), **keys)
        assert_allclose(of_cell(result, "samuelsen", outcome=name)[:, 0], expected, rtol=1e-6)


def test_an_sd_is_the_cohorts_for_every_outcome():
    people, (first, _), (second, _) = two_outcomes()
    frame = whole(people, pl.concat([first, second]))
    plain, scaled = (
        analyze(frame, config(formula, BY_SEX, outcomes=OUTCOMES, main="conditional"))
        for formula in ("x", "scale(x)")
    )
    one, other = (
        of_cell(scaled, outcome=n)[0, 0] / of_cell(plain, outcome=n)[0, 0] for n in OUTCOMES
    )
    assert one == pytest.approx(other)
    assert one == pytest.approx(people["x"].std(), rel=0.1)


@pytest.mark.parametrize("assayed", [False, True])
def test_an_outcome_without_sets_borrows_the_controls_and_lends_only_assayed_cases(assayed):
    people, (places, chances), _ = two_outcomes()
    is_known = pl.col("set").is_not_null() | ((pl.col("second") == 1) & assayed)
    frame = people.join(places, on="id", how="left").with_columns(x=pl.when(is_known).then("x"))
    result = analyze(frame, config(nested=BY_SEX, outcomes=OUTCOMES, main="samuelsen"))
    certain = people["event"] | (people["second"] * assayed)
    sampled = people.with_columns(chance=np.where(certain, 1, chances))
    sampled = sampled.join(frame.drop_nulls("x"), on="id", how="semi")
    for name, keys in list(OUTCOMES.items())[: 1 + assayed]:
        expected = weighted_cox(sampled, sampled["chance"].to_numpy(), **keys)
        assert_allclose(of_cell(result, "samuelsen", outcome=name)[:, 0], expected, rtol=1e-6)
    assert not len(of_cell(result, outcome="second"))
    assert result.notes.filter(code="cases_without_set", outcome="second", level="warning").height


def test_the_workflow_gives_the_same_numbers_and_reruns_for_another_outcomes_sets(tmp_path):
    people, (first, _), (second, _) = two_outcomes()
    whole(people, pl.concat([first, second])).write_csv(file := tmp_path / "cohort.csv")
    settings = config(
        nested=BY_SEX, outcomes=OUTCOMES, main="efficient", cohort={"file": str(file)}
    )
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(settings))
    command = [sys.executable, "-m", "supercohort.cli", "run", path, "--cores", "1"]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    written = pl.read_csv(tmp_path / "results/estimates.csv")
    assert_allclose(written["estimate"], analyze(None, settings).estimates["estimate"], rtol=1e-5)

    def cleaned_for_first(outcomes):
        path.write_text(yaml.safe_dump(settings | {"outcomes": outcomes}))
        tasks = Plan(load_settings(path)).tasks
        return next(key for key, task in tasks.items() if task.rule == "clean")

    recoded = OUTCOMES | {"second": OUTCOMES["second"] | {"event_value": 1}}
    assert cleaned_for_first(recoded) != cleaned_for_first(OUTCOMES)
