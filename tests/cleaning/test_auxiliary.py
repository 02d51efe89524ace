"""Auxiliaries, and that cleaning ignores them and every other imputation setting."""

from dataclasses import asdict

import numpy as np
import pytest

from supercohort.cells.reading import check_study_headers
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.cleaning import CleaningSettings
from supercohort.config.loading import load_settings
from supercohort.errors import InputError
from tests.cleaning.helpers import changed, cohort_frame, config, note_codes

FRAME = changed(changed(cohort_frame(one=np.ones(600)), "age", [0], None), "stage", [1, 5], None)
X = {"standardize": {"within": ["sex"]}}
VARIABLES = {"x": X, "sex": {"reference": "M"}, "z": {"range": [0, 1]}}
PLAIN = load_settings(config(variables=VARIABLES))
IMPUTING = load_settings(
    config(
        seed=9,
        output="elsewhere",
        model={"ties": "breslow"},
        variables=VARIABLES
        | {
            "x": X | {"impute_scale": "log", "impute_with": "pmm"},
            "age": {"impute_scale": "log"},
            "stage": {"type": "ordinal"},
            "z": {"range": [0, 1], "type": "count"},
        },
        supersample={"size": 10, "method": "random"},
        imputation={"auxiliary": ["stage", "z", "one"], "method": "mice", "chains": 3},
        compare=["full_cohort"],
    )
)


def test_other_settings_do_not_reach_cleaning():
    assert (
        IMPUTING.cleaning.as_used(False).model_dump_json()
        == PLAIN.cleaning.as_used(False).model_dump_json()
    )
    np.testing.assert_equal(
        asdict(clean(FRAME, IMPUTING.cleaning)), asdict(clean(FRAME, PLAIN.cleaning))
    )


def test_the_seed_reaches_cleaning_only_for_a_draw():
    drawing = load_settings(config(seed=9, design={"subcohort": {"draw": 50}}))
    assert drawing.cleaning.as_used(False).seed == 9


def test_scoped_settings_give_the_same_results_after_a_trip_through_json():
    def as_in_a_job(settings):
        return CleaningSettings.model_validate_json(settings.model_dump_json(exclude_defaults=True))

    whole = clean(FRAME, IMPUTING.cleaning)
    np.testing.assert_equal(
        asdict(clean(FRAME, as_in_a_job(IMPUTING.cleaning.as_used(False)))), asdict(whole)
    )
    np.testing.assert_equal(
        asdict(read_auxiliary(FRAME, as_in_a_job(IMPUTING.cleaning.as_used(True)), whole)),
        asdict(read_auxiliary(FRAME, IMPUTING.cleaning, whole)),
    )


def test_a_missing_auxiliary_keeps_its_row():
    auxiliary = read_auxiliary(FRAME, IMPUTING.cleaning, clean(FRAME, IMPUTING.cleaning))
    expected = FRAME["stage"][1:].replace_strict({1: 0, 2: 1, 10: 2}).to_numpy()
    np.testing.assert_array_equal(auxiliary.columns["stage"].values, expected)
    assert list(auxiliary.columns) == ["stage", "z"]
    assert note_codes(auxiliary) == ["missing_auxiliary", "constant_auxiliary"]


@pytest.mark.parametrize("name", ["time", "Event", "id", "age", "x", "sub"])
def test_columns_with_another_role_are_refused(name):
    settings = load_settings(config(imputation={"auxiliary": name}))
    with pytest.raises(InputError, match=f"imputation.auxiliary: '{name}'.*Remove it"):
        read_auxiliary(FRAME, settings.cleaning, clean(FRAME, PLAIN.cleaning))


@pytest.mark.parametrize(
    "sections",
    [
        {"formula": "x + stag"},
        {"imputation": {"auxiliary": ["stag"]}},
        {"variables": {"stag": {"type": "ordinal"}}},
        {"design": {"expensive": ["x", "stag"]}},
        {"supersample": {"submodel": "stag"}},
    ],
)
def test_headers_are_checked_for_every_name(tmp_path, sections):
    FRAME.write_csv(tmp_path / "cohort.csv")
    settings = load_settings(config(cohort={"file": "cohort.csv"}, **sections), tmp_path)
    with pytest.raises(InputError, match=r"'stag'.*Did you mean 'stage'"):
        check_study_headers(None, settings)
