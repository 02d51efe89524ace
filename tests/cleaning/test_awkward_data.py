"""Through `analyze`, awkward data gets the right answer or a short message with the remedy."""

import numpy as np
import polars as pl
import pytest
from polars import col
from statsmodels.duration.hazard_regression import PHReg

from supercohort import InputError, analyze
from tests.cleaning.helpers import changed, cohort_frame, config

FRAME = cohort_frame()
CASE, MEMBER, ROW = col("event") == 1, col("sub") == 1, pl.int_range(pl.len())
BY_SEX = {"design": {"strata": "sex"}}


def run(frame, **sections):
    quick = {"imputation": {"chains": 3, "iterations": 3}, "compare": "full_cohort"}
    return analyze(frame, config(**({"formula": "age + log(x)"} | quick | sections)))


def rows_of(result, analysis):
    return result.estimates.filter(col("analysis") == analysis)


REFUSED = {
    "event coded 1/2": (cohort_frame(event=col("event") + 1), {}, "'event_value: 2'"),
    "duplicate ids": (changed(FRAME, "id", [8], 70_000), {}, "row 9.*duplicate of the id in row 1"),
    "negative time": (changed(FRAME, "time", [2], -1.0), {}, "negative in row 3"),
    "exit before entry": (
        cohort_frame(entry=(ROW == 6) * 99),
        {"cohort": {"entry": "entry"}},
        "before entry .* in row 7",
    ),
    "no events": (cohort_frame(event=pl.lit(0)), {}, "no events in 'event'"),
    "no rows": (FRAME.clear(), {}, "no rows"),
    "stratum without subcohort": (
        cohort_frame(sub=MEMBER & (col("sex") == "F")),
        BY_SEX,
        "Stratum 'M' has no subcohort member",
    ),
    "only the sample": (
        FRAME.filter(CASE | MEMBER),
        {},
        "only the case-cohort sample.*whole cohort",
    ),
    "level without events": (
        cohort_frame(sex=pl.when(~CASE & (ROW < 50)).then(pl.lit("U")).otherwise("sex")),
        {"formula": "sex + x"},
        "Level 'U' of 'sex' has no events",
    ),
    "constant": (cohort_frame(age=pl.lit(50)), {}, "'age' is constant"),
    "collinear": (
        cohort_frame(months=12 * col("age")),
        {"formula": "age + months + x"},
        "'months'.*collinear",
    ),
    "separation": (cohort_frame(age=-col("time")), {}, "'age'"),
    "more terms than events": (
        cohort_frame(event=CASE & (col("event").cum_sum() <= 4)),
        {"formula": "ns(age, 4) + x"},
        "5 coefficients but there are only 4 events",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name):
    frame, sections, message = REFUSED[name]
    with pytest.raises(InputError, match=message) as raised:
        run(frame, **sections)
    assert len(str(raised.value)) < 350
    assert "70000" not in str(raised.value)  # an id


LONE = (col("sex") == "M") & ~CASE & (ROW < 12)
ANSWERED = {
    "zero follow-up": (changed(FRAME, "time", range(8), 0.0), {}, "zero_follow_up"),
    "heavy ties": (cohort_frame(time=col("time").ceil()), {}, None),
    "one non-case": (
        cohort_frame(site=LONE, sub=pl.when(LONE).then(LONE.cum_sum() == 1).otherwise(MEMBER)),
        {"design": {"strata": "site"}},
        "lone_subcohort_member",
    ),
    "empty pool": (cohort_frame(sub=MEMBER | (col("sex") == "M")), BY_SEX, None),
    "no case in the subcohort": (cohort_frame(sub=MEMBER & ~CASE), {}, None),
    "supersample above the pool": (FRAME, {"supersample": {"size": 5000}}, "whole_pool"),
    "nothing to impute": (FRAME, {"design": {"mask": False}}, "nothing_to_impute"),
}


@pytest.mark.parametrize("name", ANSWERED)
def test_answered(name):
    frame, sections, code = ANSWERED[name]
    result = run(frame, **sections)
    x = frame.select("age", col("x").log()).to_numpy()
    truth = PHReg(frame["time"].to_numpy(), x, frame["event"].to_numpy(), ties="efron").fit()
    np.testing.assert_allclose(rows_of(result, "full_cohort")["estimate"], truth.params, atol=1e-6)
    for analysis in ("smcfcs_influence", "case_cohort"):
        rows = rows_of(result, analysis)
        np.testing.assert_array_less(
            np.abs(rows["estimate"].to_numpy() - truth.params), 2 * rows["std_error"]
        )
        np.testing.assert_array_less(rows["std_error"], 3 * truth.bse)
    assert code is None or code in result.notes["code"]


def test_nearly_tied_times_give_the_estimates_of_tied_ones():
    tied = cohort_frame(time=col("time").ceil())
    nudged = tied.with_columns(col("time") + (ROW % 3) * 1e-12)
    np.testing.assert_allclose(run(nudged).estimates["estimate"], run(tied).estimates["estimate"])


def test_a_level_that_the_sample_shows_only_in_cases_is_named():
    frame = cohort_frame(z=(col("z") == 1) & (CASE | ~MEMBER))
    messages = run(frame, formula="age + z + log(x)").notes["message"]
    assert messages.str.contains("level '1' of 'z' is seen only in cases").any()
