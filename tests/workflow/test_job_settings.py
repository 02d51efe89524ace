"""Settings reach a job through JSON, and the resolved config through YAML, unchanged."""

import json
import subprocess
import sys

import pytest

from supercohort.config.cleaning import CleaningSettings, portable
from supercohort.config.loading import load_settings
from supercohort.config.settings import Settings
from supercohort.jobs.tasks import _json
from supercohort.study.provenance import resolved_config
from supercohort.workflow.study import as_argument
from tests.workflow.studies import EVERYTHING, Study


@pytest.mark.parametrize(
    "changes",
    [
        {"variables.age": {"range": [float("-inf"), float("inf")], "standardize": True}},
        {"variables.age": {"detection_limit": 1e-07, "standardize": {"within": ["stage"]}}},
        {"variables.stage": {"levels": ["no", "01", "1e3", "null", "é {x}"], "reference": "no"}},
        {"cohort.event_value": [1, 2.5, True, "1"], "cohort.missing_codes": {"age": [-9, "?"]}},
        {"cohort.restrict": {"age": {"range": [None, float("inf")]}, "study": [3], "stage": 0}},
        {"cohort.file": {"1": "cohort.csv", "B": "cohort.csv"}, "cohort.delimiter": "tab"},
        {"design.subcohort": {"draw": {"1": 50}}, "supersample.size": {"1": 0}, "seed": 0},
        {"design.subcohort": {"histol": "in.subcohort"}},
    ],
)
def test_settings_survive_the_journey(tmp_path, changes):
    study = Study.create(tmp_path, None, EVERYTHING)
    study.change(changes)
    settings = study.settings
    paths = list(settings.cohort.paths)

    def sent(values):
        return json.loads(json.dumps(values))

    # By repr, since True == 1.
    received = CleaningSettings.located(sent(portable(settings.cleaning.as_used(True))), paths)
    assert repr(received.model_dump()) == repr(settings.cleaning.as_used(True).model_dump())
    whole = settings.model_dump(mode="json", exclude_defaults=True)
    assert repr(Settings.model_validate(sent(whole))) == repr(settings)
    study.config.write_text(resolved_config(settings), encoding="utf-8")
    assert repr(load_settings(study.config)) == repr(settings)


@pytest.mark.parametrize("count", [1, 11_000])
def test_a_list_of_markers_may_outgrow_an_argument(tmp_path, monkeypatch, count):
    monkeypatch.chdir(tmp_path)
    settings = {"markers": [f"seq.{10_000 + number}.28" for number in range(count)]}
    argument = as_argument(settings)
    subprocess.run([sys.executable, "-c", "", argument], check=True)
    assert _json(argument) == settings
