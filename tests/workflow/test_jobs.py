"""The rules' commands, replayed in one process, give the numbers of `analyze`."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

import supercohort
from supercohort.examples.catalogue import example_config
from supercohort.jobs.tasks import run_job
from supercohort.locations import resources_folder, root_folder
from tests.workflow.studies import EVERYTHING, Study

OTHERS = ["smcfcs_all", "smcfcs_random", "mice_all", "mice_random", "raking"]
PROFILE = {"age": 70, "sex": "F", "creatinine": 1, "kappa": 1, "lambda": 1}
RISK = {"times": [3650], "profiles": {"typical": PROFILE}}


@pytest.mark.parametrize(
    "changes",
    [
        {"compare": OTHERS},
        {"imputation.chains": 9, "imputation.bias_correction": True},  # in batches
        {"main": "efficient", "imputation.auxiliary": ["mgus"], "risk": RISK},
        {"main": "stabilised", "compare": ["tempered"]},
        {"main": "raking", "compare": ["mice_random", "smcfcs_all"]},
        {"main": "mice_random", "imputation.covariate_model": "normal"},
        {"imputation.fit_on": "measured", "pooling.variance": "design", "model.ties": "breslow"},
        {"supersample.full_model_calibration": True, "imputation.bias_correction": True},
    ],
)
def test_stored_records_lose_no_bit(tmp_path, monkeypatch, changes):
    study = Study(tmp_path, root_folder())
    data = shutil.copy(resources_folder() / "examples/flchain/flchain.csv", tmp_path)
    study.write(example_config("flchain"))
    study.change({"imputation.chains": 2, "imputation.iterations": 2, "compare": []} | changes)
    monkeypatch.chdir(tmp_path)
    with threadpool_limits(1, "blas"):
        for _, *command in study.commands("--cores", "2"):
            run_job(*command)
    result = supercohort.analyze(data, study.config)
    names = ["estimates", "covariance", "sample", "imputations", "sensitivity", "notes"]
    for name in names + ["risk"] * ("risk" in changes):
        expected = getattr(result, name)
        assert_frame_equal(study.table(name, like=expected), expected, check_exact=True)
    shown = pl.read_csv(study.output / "tables/warnings.csv")["message"]
    assert sorted(shown) == sorted(result.notes.filter(level="warning")["message"])


def test_a_lead_that_imputes_nothing_plans_no_chain_and_no_supersample(tmp_path):
    study = Study.create(tmp_path, None, EVERYTHING | {"compare": []})
    study.change({"main": "efficient"})
    rules = set(study.to_do())
    assert rules == {"clean", "auxiliary", "check", "direct", "efficient", "cell", "pool", "report"}


def test_the_efficient_fit_depends_on_no_imputation_setting_but_the_auxiliaries(tmp_path):
    study = Study.create(tmp_path, None, EVERYTHING)

    def key(changes):
        study.change(changes)
        return [key for key, task in study.plan.tasks.items() if task.rule == "efficient"]

    others = {"imputation.covariate_model": "normal", "imputation.chains": 9, "seed": 7}
    assert key({}) == key(others | {"supersample.size": 5, "compare": ["tempered"]})
    assert key({}) != key({"imputation.auxiliary": ["study"]})


def test_a_change_of_lead_repeats_no_fit(tmp_path):
    study = Study.create(tmp_path, None, EVERYTHING | {"risk": None})
    keys = []
    for main in ("mice_influence", "raking"):
        study.change({"main": main})
        keys.append(study.plan.tasks)
    assert [t.rule for key, t in keys[1].items() if key not in keys[0]] == [
        "cell",
        "pool",
        "report",
    ]


@pytest.mark.parametrize(("name", "synthetic"), [("cohort", False), ("synthetic_aarp", True)])
def test_the_synthetic_cohort_is_known_whoever_wrote_it(tmp_path, name, synthetic):
    study = Study.create(tmp_path, None, EVERYTHING)
    (tmp_path / "cohort.csv").rename(tmp_path / f"{name}.csv")
    study.change({"cohort.file": f"{name}.csv"})
    assert bool(study.plan.data.synthetic) == synthetic
