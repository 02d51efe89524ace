"""The pipeline and a simulation through a real one-node Slurm, which cluster.sh provides."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal
from snakemake.utils import available_cpu_count

from supercohort import analyze

pytestmark = pytest.mark.slurm

CLUSTER = Path(__file__).with_name("cluster.sh")
SUPERCOHORT = Path(sys.executable).with_name("supercohort")
# The test cluster has no accounting database, which a run must notice.
ON_SLURM = ["--profile", "slurm", "--slurm-keep-successful-logs"]
CHAINS = 4


def call(folder, *command, succeeds=True):
    # `timeout` signals the whole process group, so a run that hangs takes its daemons with it.
    done = subprocess.run(
        ["timeout", "--kill-after=30", "600", *map(str, command)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def on_slurm(folder, *arguments, succeeds=True):
    """What the command printed, and Slurm's own record of each job in order of submission."""
    printed = call(
        folder, CLUSTER, "cluster", SUPERCOHORT, *arguments, *ON_SLURM, succeeds=succeeds
    )
    lines = (folder / "cluster" / "jobs.txt").read_text().splitlines()
    jobs = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines if "JobId=" in line]
    return printed, sorted(jobs, key=lambda job: int(job["JobId"]))


def megabytes(job):
    size = job["MinMemoryNode"]
    return int(size[:-1]) * {"M": 1, "G": 1024}[size[-1]]


def small_study(folder):
    call(folder, SUPERCOHORT, "example", "nwtco", "study")
    path = folder / "study" / "config.yaml"
    config = yaml.safe_load(path.read_text())
    config.setdefault("imputation", {}).update(chains=CHAINS, iterations=3)
    config["compare"] = []
    path.write_text(yaml.safe_dump(config))
    return path


def fail_the_first_task(folder, scratch):
    prolog = folder / "cluster" / "prolog"
    prolog.parent.mkdir()
    prolog.write_text(f"#!/bin/sh\n! mkdir {scratch}/failed 2>/dev/null\n")
    prolog.chmod(0o755)


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pipeline") / "Ann's cohort"
    folder.mkdir()
    config = small_study(folder)
    shutil.copytree(config.parent, folder / "local")
    call(folder, SUPERCOHORT, "run", folder / "local" / config.name)
    fail_the_first_task(folder, folder.parent)
    return folder, on_slurm(folder, "run", config)[1]


def test_the_estimates_equal_the_local_runs(pipeline):
    folder, _ = pipeline
    cluster, local = (folder / name / "results" / "estimates.csv" for name in ("study", "local"))
    assert "smcfcs_" in local.read_text()
    assert cluster.read_text() == local.read_text()
    assert (cluster.parent / "report.html").exists()


def test_a_small_study_is_one_submission_of_one_core(pipeline):
    _, jobs = pipeline
    (done,) = (job for job in jobs if job["JobState"] == "COMPLETED")
    assert done["Comment"].startswith("rule_study_")
    assert done["NumCPUs"] == "1"
    assert megabytes(jobs[0]) < 2000


def test_a_submission_runs_one_job_at_a_time(pipeline):
    folder, _ = pipeline
    logs = "".join(log.read_text() for log in folder.glob(".snakemake/slurm_logs/**/*.log"))
    assert re.findall(r"Provided cores: (\d+)", logs) == [str(available_cpu_count())]
    assert set(re.findall(r"Execute (\d+) jobs", logs)) == {"1"}


def test_time_and_memory_set_by_hand_are_one_submissions_and_grow_on_a_retry(tmp_path):
    path = small_study(tmp_path)
    call(tmp_path, SUPERCOHORT, "run", path)
    fail_the_first_task(tmp_path, tmp_path)
    by_hand = ["--set-resources", "impute:runtime=90", "impute:mem_mb=1500"]
    more = ["--config", f"imputation={{chains: {CHAINS + 2}}}"]
    _, jobs = on_slurm(tmp_path, "run", path, *by_hand, *more)
    asked = [(job["TimeLimit"], megabytes(job)) for job in jobs if "impute" in job["Comment"]]
    assert asked == [("01:30:00", 1500), ("03:00:00", 3000)]  # the new chains share a job


def test_a_refused_submission_is_not_blamed_on_memory_or_time(tmp_path):
    path = small_study(tmp_path)
    wrong = ["--default-resources", "slurm_partition=absent"]
    printed, _ = on_slurm(tmp_path, "run", path, *wrong, succeeds=False)
    assert "Slurm refuses slurm_partition=absent" in printed.splitlines()[-1]
    too_large = ["--set-resources", "clean:mem_mb=900000"]
    printed, jobs = on_slurm(tmp_path, "run", path, *too_large, succeeds=False)
    assert "a cluster may refuse its partition, account or size" in printed.splitlines()[-1]
    assert not [job for job in jobs if job.get("JobState") == "COMPLETED"]


def test_a_retry_asks_for_more_memory_and_time(pipeline):
    _, (failed, retry, *_) = pipeline
    assert (failed["JobState"], retry["JobState"]) == ("FAILED", "COMPLETED")
    assert retry["Comment"] == failed["Comment"]
    assert megabytes(retry) == 2 * megabytes(failed)
    assert retry["TimeLimit"] > failed["TimeLimit"]


def test_a_users_mistake_is_submitted_once_and_shown_last(tmp_path):
    path = small_study(tmp_path)
    config = yaml.safe_load(path.read_text())
    config["cohort"]["event"] = "stage"  # coded 1 to 4, which only reading the rows reveals
    config["model"]["formula"] = " + ".join(["age", *config["design"]["expensive"]])
    path.write_text(yaml.safe_dump(config))
    printed, jobs = on_slurm(tmp_path, "run", path, succeeds=False)
    assert [job["JobState"] for job in jobs] == ["FAILED"]
    assert "event_value" in "".join(printed.splitlines()[-3:])


def test_the_cells_of_a_study_share_submissions_and_equal_the_local_ones(tmp_path):
    path = small_study(tmp_path)
    config = yaml.safe_load(path.read_text())
    config |= {"subgroups": ["study"], "main": "mice_random"}
    config["imputation"] |= {"chains": 2, "iterations": 1}
    config.pop("risk", None)
    path.write_text(yaml.safe_dump(config))
    # The names of the groups are a promise, and giving them keeps the study from being one group.
    shared = ["--group-components", "draws=30", "chains=30", "cells=30"]
    _, jobs = on_slurm(tmp_path, "run", path, *shared)
    assert [job["Comment"].split("_")[1] for job in jobs] == ["prepare", "chains", "finish"]
    assert {job["JobState"] for job in jobs} == {"COMPLETED"}
    local = analyze(path.with_name("nwtco.csv"), path).estimates
    found = pl.read_csv(path.parent / "results/estimates.csv", schema=local.schema)
    assert_frame_equal(found, local, check_exact=True)
    assert (path.parent / "results/tables.xlsx").exists()


def test_a_simulation_equals_the_local_one(tmp_path):
    analyses = {"case_cohort": None, "smcfcs_influence": None}
    scenario = {"paper_table": "plain", "chains": 2, "iterations": 2, "analyses": analyses}
    for name in ("local", "slurm_run"):
        study = {"output": name, "replicates": 4, "batch_size": 2, "scenarios": {"plain": scenario}}
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(study))
    call(tmp_path, SUPERCOHORT, "simulate", "local.yaml")
    _, jobs = on_slurm(tmp_path, "simulate", "slurm_run.yaml")
    assert [job["JobState"] for job in jobs] == ["COMPLETED"] * 3
    cluster, local = (
        pl.read_csv(tmp_path / name / "summary.csv").select(pl.exclude("^.*(second|time).*$"))
        for name in ("slurm_run", "local")
    )
    assert local.height > 0
    assert_frame_equal(cluster, local, check_exact=True)
