"""Levelling the plates removes their shifts, and none of the effect."""

import numpy as np
import polars as pl
import pytest

from supercohort.cleaning.standardize import (
    Moments,
    find_scaling,
    standardized,
    with_equal_leverage,
)
from supercohort.core.variables import Column, Variable
from supercohort.designs.design import Design
from supercohort.errors import InputError
from supercohort.estimators.registry import ESTIMATORS
from tests.cleaning.helpers import cleaned, cohort_frame, note_codes

SHIFTS = np.array([0.8, 0.3, -0.2, -0.9])


def plated(size=20_000, uneven=True):
    """The cohort's log hazard ratio is 0.5 for a unit of log(x). Cases crowd the first plates."""
    frame, rng = cohort_frame(size), np.random.default_rng(2)
    case = frame["event"].to_numpy() == 1
    crowded, sparse = (
        rng.choice(4, size, p=p) for p in ([0.6, 0.3, 0.07, 0.03], [0.1, 0.2, 0.3, 0.4])
    )
    plate = np.where(case & uneven, crowded, sparse)
    sampled = (pl.col("sub") == 1) | (pl.col("event") == 1)
    return frame.with_columns(
        x=pl.when(sampled).then(pl.col("x") * np.exp(SHIFTS[plate])),
        plate=pl.when(sampled).then(pl.Series(plate)),
    )


def estimate(record):
    return ESTIMATORS["case_cohort"].analyse(record.cohort, "efron").estimates[0]


def test_the_effect_survives_although_the_plate_predicts_the_outcome():
    frame = plated()
    raw = cleaned(frame, "log(x)")
    assert estimate(raw) > 0.7 and note_codes(raw, "warning") == ["plate_predicts_case"]
    levelled = cleaned(frame, "log(x)", variables={"x": {"batch": "plate"}})
    logged = frame.with_columns(pl.col("x").log(), pl.col("plate").fill_null(-1))
    scored = cleaned(logged, "x", variables={"x": {"standardize": {"within": "plate"}}})
    for record in (levelled, scored):
        assert estimate(record) == pytest.approx(0.5, abs=0.06)  # two standard errors
        assert len(record.cohort) == len(frame) and "plate" not in record.cohort.columns
        assert note_codes(record, "warning") == ["plate_predicts_case"]


@pytest.mark.parametrize("formula", ["x", "log(x)", "sqrt(x)"])
def test_every_plates_non_cases_get_one_mean(formula):
    frame = plated(2_000, uneven=False)
    record = cleaned(frame, formula, variables={"x": {"batch": "plate"}})
    x = pl.col("x").log() if formula == "log(x)" else pl.col("x")
    controls = pl.col("sub") > pl.col("event")
    levelled = frame.with_columns(x=record.cohort.columns["x"].values).filter(controls)
    means = levelled.group_by("plate").agg(x.mean())["x"]
    np.testing.assert_allclose(means, frame.filter(controls).select(x.mean()).item())
    assert not note_codes(record, "warning")


def test_the_plate_may_be_the_file_or_stand_in_the_cohorts(tmp_path):
    frame, variables = plated(2_000), {"x": {"batch": "plate"}}
    expected = cleaned(frame, variables=variables).cohort.columns["x"].values
    files = [tmp_path / f"{plate}.csv" for plate in range(4)]
    for plate, file in enumerate(files):
        frame.filter(plate=plate).select("id", "x").write_csv(file)
    for cohort in (frame.drop("x"), frame.drop("x", "plate")):
        record = cleaned(cohort, cohort={"biomarker_file": files}, variables=variables)
        np.testing.assert_allclose(record.cohort.columns["x"].values, expected)
    unlevelled = cleaned(frame.drop("x", "plate"), cohort={"biomarker_file": files})
    assert note_codes(unlevelled, "warning") == ["plate_predicts_case"]


@pytest.mark.parametrize(("plate", "message"), [
    (pl.col("event"), "plate '1' has fewer than two sampled non-cases"),
    (pl.when(pl.col("id") != 70_000).then("plate"), "has no plate in row 1\\."),
])  # fmt: skip
def test_plates_that_cannot_be_levelled(plate, message):
    with pytest.raises(InputError, match=message):
        cleaned(plated(2_000).with_columns(plate=plate), variables={"x": {"batch": "plate"}})


def small_plates(size, crowding=0.0, shift=0.4):
    """Log(x) as it truly is, and as read from plates of `size` non-cases each."""
    frame, rng = cohort_frame(60_000), np.random.default_rng(3)
    case = frame["event"].to_numpy() == 1
    control = (frame["sub"].to_numpy() == 1) & ~case
    shifts = rng.normal(size=control.sum() // size)
    odds = np.exp(crowding * shifts)
    plate = rng.choice(len(shifts), len(frame), p=odds / odds.sum())
    plate[control] = rng.permutation(control.sum()) % len(shifts)
    true = np.log(frame["x"].to_numpy())
    frame = frame.with_columns(x=true + shift * shifts[plate], plate=plate, centre=plate)
    sampled = (pl.col("sub") == 1) | (pl.col("event") == 1)
    return frame.with_columns(pl.when(sampled).then("plate")), true, case, control


def spread_ratio(values, case, control):
    """Above its true value, this passes for a U-shaped effect."""
    return values[case].var() / values[control].var()


def slope(values, case, control):
    """The log odds ratio of a normal marker."""
    return (values[case].mean() - values[control].mean()) / values[control].var()


@pytest.mark.parametrize("crowding", [0, 0.7])
@pytest.mark.parametrize("formula", ["x", "log(x)"])
def test_small_plates_invent_no_curve_and_keep_the_slope(formula, crowding):
    frame, true, *who = small_plates(5, crowding)
    forth, back = (np.exp, np.log) if formula == "log(x)" else (np.array, np.array)
    frame = frame.with_columns(x=forth(frame["x"].to_numpy()))
    record = cleaned(frame, formula, variables={"x": {"batch": "plate"}})
    levelled = back(record.cohort.columns["x"].values)
    # By all of a plate's non-cases, the ratio would be 50% too large and the slope 25%.
    assert spread_ratio(levelled, *who) == pytest.approx(spread_ratio(true, *who), rel=0.04)
    assert slope(levelled, *who) == pytest.approx(slope(true, *who), rel=0.05)


def test_small_plates_sds_invent_no_curve():
    frame, true, *who = small_plates(10)
    gains = np.random.default_rng(4).lognormal(0, 0.2, frame["centre"].max() + 1)
    frame = frame.with_columns(pl.col("x") * gains[frame["centre"]])
    record = cleaned(frame, "x", variables={"x": {"standardize": {"within": "plate"}}})
    levelled = record.cohort.columns["x"].values
    assert spread_ratio(levelled, *who) == pytest.approx(spread_ratio(true, *who), rel=0.04)


def test_plates_that_do_not_differ_are_left_nearly_alone():
    frame, true, case, control = small_plates(5, shift=0)
    levelled = cleaned(frame, "x", variables={"x": {"batch": "plate"}}).cohort.columns["x"].values
    assert np.std((levelled - true)[case | control]) < 0.1  # a plate's own mean is off by 0.45


def test_moments_without_one_person_are_the_others():
    rng = np.random.default_rng(5)
    values, weights = rng.lognormal(size=(2, 6))
    everyone = Moments.of(values, weights, np.zeros(6, int), 1).take(np.zeros(6, int))
    others = everyone.plus(values, -weights)
    for at in range(6):
        rest, theirs = np.delete(values, at), np.delete(weights, at)
        assert others.mean[at] == pytest.approx(np.average(rest, weights=theirs))
        assert others.variance[at] == pytest.approx(np.cov(rest, aweights=theirs))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_small_centres_invent_no_curve(unit):
    frame, true, case, control = small_plates(15)
    centre, member = frame["centre"].to_numpy(), frame["sub"].to_numpy() == 1
    levels = tuple(map(str, range(centre.max() + 1)))
    groups = {"centre": Column(Variable("centre", "categorical", levels), centre * 1.0)}
    values = np.where(case | control, unit * frame["x"].to_numpy(), np.nan)
    column = Column(Variable("x", "continuous"), values)
    design = Design(case, np.zeros_like(centre), ("all",), member, {"x": member}, ())
    scaling = find_scaling(column, ("centre",), groups, design)
    plain, fair = (
        spread_ratio(standardized(each, scaling, groups).values, case, control)
        for each in (column, with_equal_leverage(column, ("centre",), groups, design))
    )
    assert plain > 1.1 * spread_ratio(true, case, control)
    assert fair == pytest.approx(spread_ratio(true, case, control), rel=0.04)


def test_plates_are_told_from_centres_in_a_file_of_the_sample_alone():
    frame, variables = plated(4_000), {"x": {"standardize": {"within": "plate"}}}
    sampled = frame["plate"].is_not_null()
    whole = cleaned(frame, "x", variables=variables).cohort.columns["x"].values
    alone = cleaned(
        frame.filter(sampled),
        "x",
        variables=variables,
        cohort={"size": len(frame)},
        design={"mask": False},
    )
    np.testing.assert_allclose(alone.cohort.columns["x"].values, whole[sampled], atol=1e-9)


def test_zeros_stay_zero_on_small_plates():
    frame, _, case, control = small_plates(10)
    values = np.maximum(np.exp(frame["x"].to_numpy()) - 0.3, 0)
    record = cleaned(frame.with_columns(x=values), "sqrt(x)", variables={"x": {"batch": "plate"}})
    levelled = record.cohort.columns["x"].values[case | control]
    np.testing.assert_array_equal(np.sign(levelled), np.sign(values[case | control]))
