"""However a study's file is laid out, its numbers are the same."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from statsmodels.discrete.conditional_models import ConditionalLogit

from supercohort import analyze
from tests.nested.samples import config, notes_of, numbers, sets_alone, study, whole

PEOPLE, PLACES, _ = study()
ALONE, WHOLE = sets_alone(PEOPLE, PLACES), whole(PEOPLE, PLACES)


@cache
def of_whole_cohort():
    return analyze(WHOLE, config(main="samuelsen"))


def test_some_controls_repeat_and_some_become_cases():
    controls = ALONE.filter(case=0)
    assert controls["id"].is_duplicated().any()
    assert controls["event"].sum() > 0


@pytest.mark.parametrize("event", ["case", "event"])
@pytest.mark.parametrize("time", ["time", "index", "cases_time", None])
def test_the_sets_alone(event, time):
    frame = ALONE.with_columns(cases_time=pl.when(pl.col("case") == 1).then("time"))
    frame = frame.sample(fraction=1, shuffle=True, seed=1)
    result = analyze(frame, config(cohort={"event": event, "time": time}))
    assert set(result.estimates["analysis"]) == {"conditional"}
    assert_allclose(numbers(result), numbers(of_whole_cohort()))
    assert result.notes.filter(level="warning").is_empty()


@pytest.mark.parametrize(("event", "time"), [("case", None), ("event", "time")])
def test_the_sets_alone_without_an_id(event, time):
    result = analyze(ALONE, config(cohort={"id": None, "event": event, "time": time}))
    assert_allclose(numbers(result), numbers(of_whole_cohort()))


def assert_as_whole_cohort(result):
    for name in ("conditional", "samuelsen", "efficient"):
        assert_allclose(numbers(result, name), numbers(of_whole_cohort(), name), rtol=1e-6)


def test_the_whole_cohort_with_the_event_by_row():
    frame = WHOLE.with_columns(event=pl.col("case").fill_null(0))
    assert_as_whole_cohort(analyze(frame, config(main="samuelsen")))


def test_the_sets_stacked_under_the_cohort():
    rows = PLACES.join(PEOPLE.select("id", "x"), on="id").rename({"case": "event", "index": "time"})
    frame = pl.concat([PEOPLE.drop("x"), rows], how="diagonal")
    assert_as_whole_cohort(analyze(frame, config(main="samuelsen")))


@pytest.mark.parametrize("sets_in", ["lab", "cohort", "both"])
def test_the_assays_in_a_file_of_their_own(sets_in, tmp_path):
    lab = ALONE.select("id", "x").unique() if sets_in == "cohort" else ALONE["id", "set", "x"]
    lab.write_csv(tmp_path / "lab.csv")
    settings = config(main="samuelsen", cohort={"biomarker_file": tmp_path / "lab.csv"})
    assert_as_whole_cohort(analyze((PEOPLE if sets_in == "lab" else WHOLE).drop("x"), settings))


def logit(frame):
    fit = ConditionalLogit(
        frame["case"].to_numpy(), frame["z", "x"].to_numpy(), groups=frame["set"].to_numpy()
    ).fit(method="newton")
    return np.transpose([fit.params, fit.bse])


@pytest.mark.parametrize("in_lab_file", [False, True])
def test_a_biomarker_that_was_assayed_anew_for_each_set(in_lab_file, tmp_path):
    frame = ALONE.with_columns(pl.col("x") + np.random.default_rng(1).normal(0, 0.3, len(ALONE)))
    frame["id", "set", "x"].write_csv(lab := tmp_path / "lab.csv")
    if in_lab_file:
        result = analyze(PEOPLE.drop("x"), config(main="efficient", cohort={"biomarker_file": lab}))
    else:
        result = analyze(frame, config())
    assert_allclose(numbers(result), logit(frame), rtol=1e-5)
    repeated = frame.filter(pl.col("id").is_duplicated())["id"].n_unique()
    assert notes_of(result, "values_by_set")["count"].to_list() == [repeated]


def test_sets_that_lose_their_case_or_their_controls_are_counted():
    frame = ALONE.with_columns(x=pl.when(pl.col("id") % 3 > 0).then("x"))
    result, left = analyze(frame, config()), frame.drop_nulls("x")
    by_set = left.group_by("set").agg(pl.sum("case"), pl.len())
    with_case = by_set.filter(case=1)
    assert notes_of(result, "left_out")["count"].to_list() == [
        len(frame) - len(left),
        frame["set"].n_unique() - len(with_case),
        len(with_case.filter(len=1)),
    ]
    usable = left.join(with_case.filter(pl.col("len") > 1), on="set", how="semi")
    assert_allclose(numbers(result), logit(usable), rtol=1e-5)


def test_a_term_that_is_constant_within_sets_has_an_empty_row():
    result = analyze(ALONE, config("sex + z + x"))
    assert result.estimates["estimate"].fill_nan(None).is_null().to_list() == [True, False, False]
    assert_allclose(numbers(result), numbers(of_whole_cohort()))
    assert "sex" in notes_of(result, "constant_within_sets")["message"].item()


def test_two_studies_may_number_their_sets_alike(tmp_path):
    WHOLE.write_csv(path := tmp_path / "cohort.csv")
    (tmp_path / "copy.csv").write_bytes(path.read_bytes())
    files = {"a": path, "b": tmp_path / "copy.csv"}
    result = analyze(None, config(main="samuelsen", cohort={"file": files}))
    for name in ("conditional", "samuelsen"):
        assert_allclose(numbers(result, name) * [1, 2**0.5], numbers(of_whole_cohort(), name))
