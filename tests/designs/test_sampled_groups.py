"""People who were sampled for a reason that the config does not state, against the full cohort."""

import numpy as np
import polars as pl
import pytest

from supercohort import analyze
from supercohort.designs.outcomes import case_groups
from tests.designs.matrix import SIZE, cohort

RISK = {"times": [3], "profiles": {"high": {"x": 1, "z": 0}}}
DRAWN = pl.Series(np.random.default_rng(3).random(SIZE) < 0.1)
CHD, HIGH = pl.col("chd"), pl.col("x") > 1.7


def assert_as_the_full_cohort(people, assayed, marked, alone=False, **keys):
    config = {"model": {"formula": "x + z"}, "design": {"expensive": ["x"]}, "risk": RISK} | keys
    config["cohort"] = {"time": "time", "event": "chd"} | keys.get("cohort", {})
    full = analyze(people, config)
    sample = people.with_columns(pl.when(assayed).then("x"), member=marked)
    config |= {"design": config["design"] | {"subcohort": "member"}, "main": "augmented"}
    if alone:
        sample, config["cohort"] = sample.filter(CHD | DRAWN), config["cohort"] | {"size": SIZE}
    found = analyze(sample, config)
    for name, value in (("estimates", "estimate"), ("risk", "log_cumulative_hazard")):
        right, ours = (getattr(result, name).row(0, named=True) for result in (full, found))
        assert abs(ours[value] - right[value]) < 2.5 * ours["std_error"], name


@pytest.mark.parametrize("alone", [False, True])
def test_follow_up_that_went_on_after_the_assays(alone):
    assert_as_the_full_cohort(cohort(), CHD & (pl.col("time") < 5) | DRAWN, DRAWN, alone)


@pytest.mark.parametrize("marks_cases", [False, True])
def test_a_competing_event_whose_cases_were_sampled_too(marks_cases):
    people = cohort().with_columns(other=HIGH & ~CHD)
    cases = CHD | pl.col("other")
    marked = cases | DRAWN if marks_cases else ~cases & DRAWN
    assert_as_the_full_cohort(people, cases | DRAWN, marked, cohort={"competing_event": "other"})


def test_prevalent_cases_of_another_outcome_who_were_assayed_and_marked():
    people = cohort().with_columns(dm=HIGH | pl.col("cancer"), dm_time=pl.when(~HIGH).then("time"))
    outcomes = {"chd": {"event": "chd"}, "dm": {"event": "dm", "time": "dm_time"}}
    taken = CHD | pl.col("dm") | DRAWN
    assert_as_the_full_cohort(people, taken, taken, cohort={"event": None}, outcomes=outcomes)


def test_a_composite_does_not_hide_which_of_its_parts_were_sampled():
    """Heart disease and diabetes were sampled, and stroke was not."""
    chd, diabetes, stroke = np.random.default_rng(1).random((3, 5000)) < 0.2
    groups = case_groups(np.array([chd, diabetes, stroke, chd | stroke]), chd | diabetes)
    assert np.array_equal(groups == 2, stroke & ~chd & ~diabetes)


def test_impute_warns_where_nothing_can_be_imputed():
    people = cohort().with_columns(pl.when(pl.col("id") % 5 > 0).then("z"), member=DRAWN)
    config = {
        "cohort": {"time": "time", "event": "chd", "size": "unknown", "missing_low_cost": "impute"},
        "design": {"expensive": ["x"], "subcohort": "member"},
        "model": {"formula": "x + z"},
    }
    notes = analyze(people.filter(CHD | DRAWN), config).notes
    assert "not_imputed" in notes.filter(level="warning")["code"]
