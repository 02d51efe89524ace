"""Each mistake is named, before anybody is drawn."""

import polars as pl
import pytest

import supercohort
from supercohort import InputError
from tests.selection.cohorts import FRAME, assayed, config

ROW = pl.int_range(pl.len())
LISTED = {"subcohort": "selected", "probability": "probability"}


@pytest.mark.parametrize("assays", [0, -5, 2.5, "200", True, None, 3000])
def test_a_number_of_assays_that_cannot_be(assays):
    with pytest.raises(InputError, match="assays should be"):
        supercohort.select(FRAME, config(), assays)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": {"formula": "z + crp"}}, "crp.*list it in design.expensive"),
        ({"model": {"formula": "z + strata(x)"}}, "'x' is expensive"),
        ({"cohort": {"event": "cvd"}}, "cvd"),
        ({"cohort": {"size": 9000}}, "needs the whole cohort"),
        ({"cohort": {"restrict": {"specimen": 7}}}, "specimen"),
        ({"cohort": {"restrict": {"chd": 0}}}, "Nobody has the event"),
        ({"design": {"expensiv": ["x"]}}, "expensiv"),
        ({"design": "x"}, "design"),
    ],
)
def test_a_config_that_cannot_be_used(changes, words):
    with pytest.raises(InputError, match=words):
        supercohort.select(FRAME, config(**changes), 200)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (pl.when(ROW % 50 > 0).then("probability"), "is empty"),
        (pl.col("probability") * pl.col("selected"), "0 for everyone outside"),
        (1 / pl.col("probability"), "outside 0 to 1"),
    ],
)
def test_a_top_up_needs_everyones_first_chance(column, words):
    frame = assayed(supercohort.select(FRAME, config(), 100)).with_columns(probability=column)
    with pytest.raises(InputError, match=words) as caught:
        supercohort.select(frame, config(design=LISTED), 50, top_up=True)
    assert "P0" not in str(caught.value)


def test_a_top_up_needs_a_subcohort_and_someone_outside_it():
    with pytest.raises(InputError, match=r"needs design\.subcohort"):
        supercohort.select(FRAME, config(), 50, top_up=True)
    with pytest.raises(InputError, match="nobody is left"):
        supercohort.select(
            FRAME.with_columns(sub=1), config(design={"subcohort": "sub"}), 50, top_up=True
        )


def test_a_tiny_budget_is_warned_of():
    with pytest.warns(UserWarning, match="10 non-cases are few"):
        supercohort.select(FRAME, config(), 10)


def test_the_function_warns_that_it_ignores_a_subcohort():
    frame = FRAME.with_columns(sub=ROW % 10 == 0)
    with pytest.warns(UserWarning, match="ignores the subcohort in 'sub'"):
        supercohort.select(frame, config(design={"subcohort": "sub"}), 200)
