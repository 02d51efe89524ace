"""Each cell is the study that one would have run by hand."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort import analyze
from supercohort.cells.grid import Cell, whole_cells
from supercohort.config.loading import load_settings
from supercohort.errors import InputError
from supercohort.study.opening import open_study
from tests.cells.studies import BASE, OUTCOMES, assayed, cohort, single

WHOLE = cohort()
FRAME = assayed(WHOLE)
MODELS = {"crude": "age + log(crp)", "full": "age + sex + bmi + log(crp)"}
STUDY = BASE | {
    "outcomes": OUTCOMES,
    "models": MODELS,
    "subgroups": ["sex", "cut(age, [60])"],
    "lags": [3],
}


@cache
def study():
    return analyze(FRAME, STUDY)


def rows(result, analysis="case_cohort", **cell):
    if cell:
        cell = {"model": "full", "subgroup": "all", "lag": 0} | cell
    return result.estimates.filter(analysis=analysis, **cell)


def assert_same(found, expected, rtol=1e-8):
    assert len(found)
    assert found["term"].to_list() == expected["term"].to_list()
    for column in ("estimate", "std_error"):
        assert_allclose(found[column], expected[column], rtol=rtol, equal_nan=False)


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("model", MODELS)
def test_each_outcome_and_model_equals_a_run_of_its_own(outcome, model):
    own = analyze(assayed(WHOLE, outcome), single(outcome, MODELS[model]))
    assert_same(rows(study(), outcome=outcome, model=model), rows(own))


@pytest.mark.parametrize(
    ("label", "who", "formula"),
    [
        ("sex=F", pl.col("sex") == "F", "age + bmi + log(crp)"),
        ("age>60", pl.col("age") > 60, MODELS["full"]),
    ],
)
def test_a_subgroup_equals_a_run_of_its_own(label, who, formula):
    own = analyze(assayed(WHOLE, "stroke").filter(who), single("stroke", formula))
    assert_same(rows(study(), outcome="stroke", subgroup=label), rows(own))


def test_a_lag_equals_a_run_of_those_who_are_followed_for_longer():
    later = assayed(WHOLE, "chd").filter(pl.col("chd_years") > 3)
    own = analyze(later, single("chd", MODELS["full"]))
    assert_same(rows(study(), outcome="chd", lag=3), rows(own))
    size = study().cells.filter(outcome="chd", lag=3).row(0, named=True)
    assert (size["people"], size["cases"]) == (len(later), later["chd"].sum())
    assert_allclose(size["person_time"], (later["chd_years"] - 3).sum())


def test_on_the_age_scale_a_lag_counts_from_each_persons_entry():
    frame = assayed(WHOLE, "chd").with_columns(exit=pl.col("age") + pl.col("chd_years"))
    config = single(
        "chd", "sex + log(crp)", cohort={"entry": "age", "time": "exit", "event": "chd"}
    )
    later = frame.filter(pl.col("chd_years") > 3).with_columns(pl.col("age") + 3)
    lagged = analyze(frame, config | {"lags": [3]})
    assert_same(rows(lagged, model="main", lag=3), rows(analyze(later, config)))


def test_an_imputed_cell_ignores_other_outcomes_cases_and_equals_a_run_of_its_own():
    name = "smcfcs_influence"
    models = {"line": "age + sex + log(crp)", "full": "age + sex + cut(crp, [1, 2])"}
    both = analyze(FRAME, BASE | {"outcomes": OUTCOMES, "models": models, "main": name})
    own = analyze(assayed(WHOLE, "stroke"), single("stroke", models["full"], main=name))
    assert_same(rows(both, name, outcome="stroke"), rows(own, name))


def test_a_subgroups_variable_leaves_its_terms_interactions_and_strata():
    formula = "age + sex * log(crp) + strata(old)"
    frame = FRAME.with_columns(old=pl.col("bmi") > 27)
    result = analyze(frame, single("chd", formula, subgroups=["sex", "old"]))
    men = assayed(frame, "chd").filter(sex="M")
    own = analyze(men, single("chd", "age + log(crp) + strata(old)"))
    assert_same(rows(result, model="main", subgroup="sex=M"), rows(own))
    left = result.notes.filter(code="constant_in_cell")
    assert left["message"].str.extract("'(.*)'").to_list() == ["sex", "sex", "old", "old"]


def test_a_ladder_has_the_same_people_and_says_so():
    frame = FRAME.with_columns(pl.when(pl.col("id") % 10 > 0).then("bmi").alias("bmi"))
    result = analyze(frame, BASE | {"outcomes": {"chd": OUTCOMES["chd"]}, "models": MODELS})
    assert result.cells["people"].to_list() == [2700, 2700]
    own = analyze(frame.drop_nulls("bmi"), single("chd", MODELS["crude"]))
    assert_same(rows(result, model="crude"), rows(own))
    (note,) = result.notes.filter(pl.col("message").str.contains("another model")).to_dicts()
    assert (note["model"], note["count"]) == ("crude", 300)


@pytest.mark.parametrize("term", ["quantiles(crp, 4)", "scale(log(crp))", "ns(crp, 3)"])
def test_cut_points_knots_and_sds_are_fixed_once(term):
    frame = FRAME.with_columns(pl.when(pl.col("id") % 9 > 0).then("chd_years").alias("chd_years"))
    models = {"crude": term, "full": f"age + bmi + {term}"}
    data = open_study(frame, load_settings(STUDY | {"models": models}))
    bases = {data.source(cell).cohort().cohort.model.terms[-1].bases for cell in data.cells}
    ((basis,),) = bases
    members = FRAME.filter(sub=1)["crp"].to_numpy()
    if basis.shape == "groups":
        assert_allclose(basis.points, np.quantile(members, [0.25, 0.5, 0.75]))
    elif basis.per_sd:
        assert_allclose(basis.spread, np.log(members).std(ddof=1))


def test_other_outcomes_cases_have_a_weight_of_one():
    """As if they had been a sampling stratum that was drawn in full."""
    result = analyze(FRAME, BASE | {"outcomes": OUTCOMES, "models": MODELS, "main": "stabilised"})
    data = open_study(FRAME, load_settings(STUDY))
    people = data.source(Cell("chd", "full")).cohort().cohort.with_other_cases()
    weighting = people.weighting(people.drawn)
    others = FRAME.select((pl.col("stroke") == 1) & (pl.col("chd") == 0)).to_series().to_numpy()
    weights = np.zeros(len(FRAME))
    weights[weighting.rows] = weighting.weights
    assert (weights[others] == 1).all()
    neither = FRAME.filter(chd=0, stroke=0)
    assert_allclose(weights.max(), len(neither) / neither["sub"].sum())
    alone = analyze(assayed(WHOLE, "chd"), single("chd", MODELS["full"], main="stabilised"))
    gained = rows(result, "stabilised", outcome="chd")["std_error"]
    assert gained[-1] < rows(alone, "stabilised")["std_error"][-1]


def test_an_outcome_whose_cases_were_not_assayed_lends_none():
    result = analyze(assayed(WHOLE, "chd"), BASE | {"outcomes": OUTCOMES, "models": MODELS})
    own = analyze(assayed(WHOLE, "chd"), single("chd", MODELS["full"]))
    assert_same(rows(result, "efficient", outcome="chd"), rows(own, "efficient"))
    assert set(result.notes.filter(code="cases_not_assayed")["outcome"]) == {"stroke"}


def test_a_cell_that_cannot_be_fitted_is_an_empty_row_with_its_reason():
    few = FRAME.filter(chd=1)["id"][:3].to_list() + FRAME.filter(chd=0)["id"][:200].to_list()
    frame = FRAME.with_columns(site=pl.when(pl.col("id").is_in(few)).then(1).otherwise(2))
    result = analyze(frame, single("chd", MODELS["crude"], subgroups=["site"], lags=[50]))
    reasons = dict(result.cells.filter(lag=0)["subgroup", "reason"].rows())
    assert reasons == {"all": None, "site=1": "There are fewer than 5 cases.", "site=2": None}
    assert (
        result.cells.filter(lag=50)["reason"].item().startswith("Nobody is followed for so long.")
    )
    empty = rows(result, model="main", subgroup="site=1")
    assert empty["term"].to_list() == ["age", "log(crp)"]
    assert empty["estimate"].null_count() == 2
    assert not result.tests["term"].str.starts_with("heterogeneity").any()


def test_a_study_without_any_cell_to_fit_is_refused():
    frame = FRAME.with_columns(twice=2 * pl.col("age"))
    with pytest.raises(InputError, match="No cell of the study can be fitted"):
        analyze(frame, single("chd", "age + twice + log(crp)", lags=[1]))


def test_a_file_of_the_sample_alone_is_weighted_to_the_cohort_in_every_cell():
    sample = FRAME.drop_nulls("crp")
    result = analyze(sample, STUDY | {"cohort": {"id": "id", "size": len(FRAME)}})
    assert result.cells["reason"].null_count() == len(result.cells)
    # A subgroup's size is estimated where the whole file counts it, so these are only close.
    for cell in ({"subgroup": "all"}, {"subgroup": "sex=F"}, {"lag": 3}):
        ours, whole = (rows(each, outcome="chd", **cell) for each in (result, study()))
        assert (abs(ours["estimate"] - whole["estimate"]) < 0.2 * whole["std_error"]).all()
        assert_allclose(ours["std_error"], whole["std_error"], rtol=0.05)
    people = dict(
        result.cells.filter(outcome="chd", model="full", lag=0)["subgroup", "people"].rows()
    )
    assert_allclose([people["all"], people["sex=F"] + people["sex=M"]], len(FRAME))
    assert_same(rows(result, outcome="chd"), rows(study(), outcome="chd"))


def test_with_own_chances_a_subgroup_equals_a_run_of_its_own():
    chances = np.where(WHOLE["age"] > 60, 0.25, 0.1)
    drawn = np.random.default_rng(1).random(len(WHOLE)) < chances
    whole = WHOLE.with_columns(p=chances, sub=drawn.astype(int))
    design = {"design": BASE["design"] | {"probability": "p"}}
    result = analyze(assayed(whole), STUDY | design)
    assert result.cells["reason"].null_count() == len(result.cells)
    women = assayed(whole, "chd").filter(sex="F")
    own = analyze(women, single("chd", "age + bmi + log(crp)", **design))
    assert_same(rows(result, outcome="chd", subgroup="sex=F"), rows(own))


def test_the_tables_end_with_the_cells_columns():
    for name in ("estimates", "covariance", "tests", "notes", "sample", "cells"):
        assert getattr(study(), name).columns[-4:] == ["outcome", "model", "subgroup", "lag"]
    assert len(study().cells) == len(whole_cells(load_settings(STUDY))) + 2 * 5
