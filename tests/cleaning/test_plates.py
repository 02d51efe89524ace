"""Levelling the plates removes their shifts, and none of the effect."""

import numpy as np
import polars as pl
import pytest

from supercohort.errors import InputError
from supercohort.pipeline.direct import fit_without_imputation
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
    return fit_without_imputation("case_cohort", record.cohort, "efron").estimates[0]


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
