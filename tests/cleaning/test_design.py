"""Strata, subcohorts and the mask."""

import numpy as np
import polars as pl
import pytest

from supercohort.errors import InputError
from tests.cleaning.helpers import cleaned, cohort_frame, note_codes

FRAME = cohort_frame()
CASE = FRAME["event"].to_numpy() == 1
SUB = FRAME["sub"].to_numpy() == 1


def test_strata_are_named_by_their_values():
    cohort = cleaned(FRAME, design={"strata": ["sex", "stage"]}).cohort
    assert cohort.stratum_names == ("F/1", "F/2", "F/10", "M/1", "M/2", "M/10")
    names = [f"{sex}/{stage}" for sex, stage in FRAME.select("sex", "stage").rows()]
    assert [cohort.stratum_names[code] for code in cohort.stratum] == names


def test_values_outside_the_sample_are_kept_unless_masked():
    kept = cleaned(FRAME, design={"mask": False})
    np.testing.assert_array_equal(kept.cohort.values["x"], FRAME["x"])
    assert note_codes(kept, "warning") == ["nothing_to_impute"]
    masked = cleaned(FRAME).cohort
    np.testing.assert_array_equal(masked.columns["x"].unknown, ~(CASE | SUB))
    np.testing.assert_array_equal(masked.unmasked["x"].values, FRAME["x"])


def test_a_draw_has_its_sizes_and_follows_the_seed():
    def draw(size, seed):
        return cleaned(FRAME, seed=seed, design={"subcohort": {"draw": size}, "strata": "z"}).cohort

    cohort = draw({0: 30, 1: 50}, 1)
    assert cohort.count_by_stratum(cohort.subcohort).tolist() == [30, 50]
    np.testing.assert_array_equal(cohort.subcohort, draw({"0": 30, "1": 50}, 1).subcohort)
    assert (cohort.subcohort != draw({0: 30, 1: 50}, 2).subcohort).any()
    shared = cohort.count_by_stratum(draw(100, 1).subcohort)
    np.testing.assert_array_equal(shared, np.round(cohort.count_by_stratum() / 6))


def test_each_biomarker_is_masked_and_scaled_by_its_own_subcohort():
    other, y = np.arange(600) % 3 == 0, np.sin(np.arange(600))
    cohort = cleaned(
        cohort_frame(other=other, y=y),
        "x + scale(y)",
        design={"expensive": ["x", "y"], "subcohort": {"x": "sub", "y": "other"}},
    ).cohort
    np.testing.assert_array_equal(cohort.subcohort, SUB | other)
    for name, members in {"x": SUB, "y": other}.items():
        np.testing.assert_array_equal(cohort.own_subcohorts[name], members)
        np.testing.assert_array_equal(cohort.columns[name].unknown, ~(CASE | members))
    mean = CASE.mean() * y[CASE].mean() + (~CASE).mean() * y[other & ~CASE].mean()
    assert cohort.model.terms[1].bases[0].centre == pytest.approx(mean)


def test_an_empty_subcohort_cell_is_not_a_member():
    result = cleaned(cohort_frame(sub=[1 if member else None for member in SUB]))
    np.testing.assert_array_equal(result.cohort.subcohort, SUB)
    assert note_codes(result) == ["blank_subcohort"]


def test_an_expensive_variable_outside_the_formula_is_left_out_with_a_note():
    result = cleaned(FRAME, design={"expensive": ["z", "x"]})
    assert (result.cohort.expensive, note_codes(result)) == (("x",), ["unused_expensive"])


SAMPLED_ONLY = pl.when((pl.col("sub") == 1) | (pl.col("event") == 1))


@pytest.mark.parametrize(
    ("columns", "design", "message"),
    [
        ({}, {"subcohort": "stage"}, "should be 1 or yes for members"),
        ({}, {"subcohort": {"draw": 601}}, "more than the 600 people"),
        ({}, {"subcohort": {"draw": {"F": 9}}, "strata": "sex"}, "no size for stratum 'M'"),
        ({}, {"subcohort": {"draw": {"W": 9}}, "strata": "sex"}, "The strata are F, M"),
        ({}, {"subcohort": {"drwa": 50}}, "Did you mean 'draw'"),
        ({}, {"expensive": ["x", "age"], "subcohort": {"x": "sub"}}, "no column for 'age'"),
        ({}, {"strata": "x"}, "'x' is expensive, but design.strata"),
        ({}, {"expensive": "z"}, "'z' is not a term"),
        ({"x": SAMPLED_ONLY.then("x")}, {"subcohort": {"draw": 50}}, "needs a complete cohort"),
        ({"age": SAMPLED_ONLY.then("age")}, {}, r"\(missing age\).*add it to design.expensive"),
        ({"x": pl.when(pl.col("event") == 1).then("x")}, {}, "not measured in any sampled"),
    ],
)
def test_refused_with_the_remedy(columns, design, message):
    with pytest.raises(InputError, match=message):
        cleaned(cohort_frame(**columns), design=design)
