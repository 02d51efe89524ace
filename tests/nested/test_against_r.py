"""Samples of two real cohorts that R drew, weighted and analysed."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from supercohort import analyze
from supercohort.examples.catalogue import example_frame
from tests.nested import samples
from tests.pipeline.cohorts import rows_of, start_run
from tests.reference.answers import answers

R = answers("nested")
LIGHT = (
    example_frame("flchain")
    .filter(pl.col("exit.age") > pl.col("age"))
    .with_columns(event=pl.col("chapter").eq_missing("Respiratory"), time="exit.age", x="kappa")
    .with_row_index("id", 1)
)
WILMS = (
    example_frame("nwtco")
    .with_columns(event="rel", time="edrel", x=pl.col("histol") - 1)
    .with_row_index("id", 1)
)
OF_LIGHT = {
    "formula": "log(x) + `sample.yr`",
    "nested": {"matched_on": ["sex"], "within": {"age": 3}},
}
OF_WILMS = {"formula": "stage + age + x", "variables": {"stage": {"type": "categorical"}}}
STUDIES = {
    "light": (LIGHT, "light", OF_LIGHT | {"cohort": {"entry": "age"}}),
    "light_without_1995": (
        LIGHT,
        "light",
        OF_LIGHT | {"cohort": {"entry": "age", "restrict": {"sample.yr": {"range": [1996, None]}}}},
    ),
    "tied": (
        WILMS.with_columns((pl.col("time") / 30).ceil()),
        "tied",
        OF_WILMS | {"nested": {"matched_on": ["study"]}},
    ),
}


def places(name):
    columns = {"id": R[name]["row"].astype(np.uint32), "set": R[name]["set"]}
    return pl.DataFrame(columns | {"case": R[name]["case"]})


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("name", ["conditional", "samuelsen"])
def test_equals_clogit_and_the_weighted_coxph(study, name):
    people, sample, keys = STUDIES[study]
    frame = samples.whole(people, places(sample))
    if study == "tied":  # only the row can tell a tied case from a control who is one elsewhere
        frame = frame.with_columns(event=pl.col("case").fill_null(0))
    run, settings = start_run(frame, samples.config(**keys))
    found, expected = run.analysis(settings, name), R[study][name]
    known = ~np.isnan(found.estimates)
    assert_allclose(found.estimates[known], expected["coefficients"], rtol=1e-7)
    assert_allclose(found.covariance[np.ix_(known, known)], expected["covariance"], rtol=1e-6)


def test_sets_with_several_cases_need_no_id_and_no_time():
    people, sample, keys = STUDIES["tied"]
    bare = samples.config(**keys, cohort={"id": None, "time": None, "event": "case"})
    result = analyze(samples.sets_alone(people, places(sample)), bare)
    assert set(result.estimates["analysis"]) == {"conditional"}
    assert_allclose(result.estimates["estimate"], R["tied"]["conditional"]["coefficients"], 1e-7)


def imputed(people):
    keys = {"imputation": {"chains": 20, "iterations": 10}, "supersample": {"method": "all"}}
    config = samples.config(**OF_WILMS, **keys, nested={})
    return rows_of(analyze(samples.whole(people, places("plain")), config), "smcfcs_all")


def test_imputing_the_whole_cohort_agrees_with_smcfcs():
    found, expected = imputed(WILMS), R["plain"]["smcfcs"]
    noise = np.hypot(found["mc_error"].to_numpy(), expected["noise"])
    assert (np.abs(found["estimate"].to_numpy() - expected["estimates"]) < 4 * noise).all()
    assert_allclose(found["std_error"], expected["errors"], rtol=0.2)


def test_with_failed_assays_it_agrees_with_smcfcs_nestedcc_and_is_more_precise():
    """That sees only the sets, so the two differ by what the rest of the cohort adds."""
    found = imputed(WILMS.with_columns(x=pl.when(pl.col("seqno") % 4 > 0).then("x")))
    expected, errors = R["plain"]["nestedcc"], found["std_error"].to_numpy()
    assert (errors < expected["errors"]).all()
    apart = np.sqrt(expected["errors"] ** 2 - errors**2)
    assert (np.abs(found["estimate"].to_numpy() - expected["estimates"]) < 3 * apart).all()
