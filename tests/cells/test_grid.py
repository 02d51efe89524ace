"""The study's keys, and the settings that each cell gets."""

import pytest

from supercohort.cells.grid import Cell, cell_settings, whole_cells
from supercohort.config.loading import load_settings
from supercohort.errors import InputError

STUDY = {
    "cohort": {"time": "years", "competing_event": "died"},
    "design": {"expensive": ["crp", "ldl"], "subcohort": "sub"},
    "imputation": {"auxiliary": ["bmi"]},
    "outcomes": {
        "chd": {"event": "cause", "event_value": [2, 3], "time": "chd_years"},
        "death": {"event": "died"},
    },
    "models": {"crude": "age + log(crp)", "full": "age + bmi + ldl + log(crp)"},
    "lags": [5, 0, 2, 2],
}


def test_each_outcome_gets_each_model_as_a_study_of_its_own():
    settings = load_settings(STUDY)
    assert [str(cell) for cell in whole_cells(settings)] == [
        *("chd, crude", "chd, full", "death, crude", "death, full")
    ]
    assert settings.lags == (2, 5)
    chd, death = (cell_settings(settings, c) for c in (Cell("chd", "crude"), Cell("death", "full")))
    assert (chd.cohort.time, chd.cohort.event_value) == ("chd_years", (2, 3))
    assert (death.cohort.time, death.cohort.event_value) == ("years", None)
    assert (chd.cohort.competing_event, death.cohort.competing_event) == ("died", None)
    assert (chd.design.expensive, death.design.expensive) == (("crp",), ("crp", "ldl"))
    assert (chd.imputation.auxiliary, death.imputation.auxiliary) == (("bmi",), ())
    assert not chd.has_cells


def test_the_resolved_config_loads_to_the_same_settings():
    settings = load_settings(STUDY)
    assert load_settings(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cohort": {}}, "outcomes.death has no time"),
        ({"outcomes": ["chd"]}, "outcomes should be a set of entries"),
        ({"models": ["age + crp"]}, "'models' should be a set of"),
        ({"model": {"formula": "crp"}}, "Remove one of the two"),
        ({"lags": [-1]}, "'lags' should be greater than or equal to 0"),
        ({"outcomes": {"chd": {"event": "e", "entry": "x"}}}, "belongs under 'cohort'"),
    ],
)
def test_a_mistake_names_its_key(change, words):
    with pytest.raises(InputError, match=words):
        load_settings(STUDY | change)
