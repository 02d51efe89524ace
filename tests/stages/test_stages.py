"""The stages, through their files but without Snakemake, give the numbers of `analyze`."""

import json
import shutil

import pytest
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

import supercohort
from supercohort.examples.catalogue import example_config
from supercohort.locations import resources_folder
from supercohort.stages.__main__ import run_job
from supercohort.stages.dag.plan import Plan
from tests.stages.studies import Study

OTHERS = ["smcfcs_all", "smcfcs_random", "mice_all", "mice_random", "raking"]


@pytest.mark.parametrize(
    "changes",
    [
        {"compare": OTHERS},
        {"imputation.fit_on": "measured", "pooling.variance": "design", "model.ties": "breslow"},
        {"supersample.full_model_calibration": True, "imputation.bias_correction": True},
    ],
)
def test_stored_records_lose_no_bit(tmp_path, changes):
    study = Study(tmp_path, checkout=None)
    data = shutil.copy(resources_folder() / "examples/flchain/flchain.csv", tmp_path)
    study.write(example_config("flchain"))
    study.change({"imputation.chains": 2, "imputation.iterations": 2, "compare": []} | changes)
    plan = Plan(study.settings)
    plan.pool()
    with threadpool_limits(1, "blas"):
        for job in plan.jobs.values():  # each comes after its inputs
            run_job(job.stage, json.loads(job.command(plan.layout, threads=1)[-1]), plan.layout)
    result = supercohort.analyze(data, study.config)
    for name in ("estimates", "covariance", "sample", "imputations", "sensitivity", "notes"):
        expected = getattr(result, name)
        assert_frame_equal(study.table(name, like=expected), expected, check_exact=True)
