"""Mistakes and accidents: a clear last line, no stale results, and no lost work."""

import os
import resource
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from supercohort.stages.dag.plan import Plan
from supercohort.stages.layout import RESULTS
from supercohort.stages.lock import locked
from tests.stages.studies import (
    MAIN_CHAINS,
    PLAIN,
    Study,
    failed,
    file_times,
    jobs,
    names_in,
    succeeded,
)


def assert_set_aside(study, estimates):
    assert not set(RESULTS) & names_in(study.output)
    assert names_in(study.output / "previous") == set(RESULTS)
    assert (study.output / "previous/estimates.csv").read_bytes() == estimates


@pytest.mark.parametrize(
    ("changes", "plain", "named"),
    [
        ({"variables.agee": {"standardize": True}}, False, "agee"),
        ({"imputation.chain": 5}, False, "'chains'"),
        ({"imputation.chain": 5}, True, "'chains'"),
        ({"cohort.time": "edrell"}, True, "edrell"),
        ({"cohort.file": "gone.csv"}, False, "gone.csv"),
    ],
)
def test_a_mistake_in_the_config_or_the_headers_touches_nothing(study, changes, plain, named):
    study.change(changes)
    before = file_times(study.folder)
    assert named in study.fail(plain=plain)
    assert file_times(study.folder) == before


def test_a_mistake_that_a_job_finds_stops_the_run_before_any_fit(study, finished):
    work = file_times(study.output / "work/impute")
    study.change({"cohort.event": "instit", "imputation.auxiliary": []})  # coded 1/2
    assert "event_value" in study.fail(plain=True)
    assert_set_aside(study, finished.estimates)

    study.config.write_text(finished.config.read_text())
    study.change({"risk.profiles.young.stage": 9, "supersample.size": 400})
    drawn = file_times(study.output / "work/supersample")
    assert "stage" in study.fail()
    assert_set_aside(study, finished.estimates)  # a second failure keeps them too
    assert file_times(study.output / "work/supersample") == drawn

    study.config.write_text(finished.config.read_text())
    assert "impute" not in jobs(study.run())
    assert study.estimates == finished.estimates
    assert file_times(study.output / "work/impute") == work
    assert study.pending() == {}


def running_chain(process):
    """Wait for one of this run's chains to start."""
    while process.poll() is None:
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if child.cmdline()[3:5] == ["supercohort.stages", "impute"]:
                    return child
        time.sleep(0.05)
    raise AssertionError(process.communicate()[0])


def test_after_a_killed_chain_and_a_killed_run_a_plain_rerun_finishes(study, finished):
    for path in (study.folder / MAIN_CHAINS / "2.npz", study.output / "estimates.csv"):
        path.unlink()
    done = file_times(study.output / "work/impute")

    process = study.start()
    running_chain(process).kill()
    assert "Run again" in failed(process)
    assert not set(RESULTS) & names_in(study.output)

    process = study.start(plain=True, start_new_session=True)
    running_chain(process)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    half_written = study.folder / MAIN_CHAINS / ".partial-0-2.npz"
    half_written.write_bytes(b"PK")

    assert jobs(study.run(plain=True)) == {"impute": 1, "pool": 1, "report": 1}
    assert study.estimates == finished.estimates
    assert done.items() < file_times(study.output / "work/impute").items()
    assert not half_written.exists()


def test_a_full_disk_keeps_the_last_results(study, finished):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    study.change({"pooling.variance": "design"})
    assert "no room left" in study.fail(preexec_fn=limit_file_size)
    assert_set_aside(study, finished.estimates)
    assert not list(study.output.rglob(".partial*"))


def test_truncated_and_deleted_intermediates_are_rebuilt_without_other_chains(study, finished):
    work = study.output / "work"
    os.truncate(work / "impute/mice_influence/1.npz", 1000)
    os.truncate(work / "calibrate/influence.npz", 0)
    (work / "gather/influence.npz").unlink()
    rebuilt = ["calibrate", "gather", "impute", "pool", "report"]
    assert jobs(study.run()) == dict.fromkeys(rebuilt, 1)
    assert study.estimates == finished.estimates


def test_edited_estimates_are_not_current(study):
    plan = Plan(study.settings)
    (study.output / "estimates.csv").write_bytes(study.estimates.replace(b",", b";"))
    assert plan.pool().is_stale(plan.layout)


def replay(study, name):
    """Replay one job by hand, and return its exit status and its log."""
    plan = Plan(study.settings)
    process = study.python(*plan.job(name).command(plan.layout, threads=1)[1:])
    log = process.communicate()[0]
    return process.returncode, log


def test_a_job_removes_an_input_whose_bytes_were_altered(study):
    path = study.output / "work/gather/influence.npz"
    content = bytearray(path.read_bytes())
    content[content.index(b"NUMPY") + 200] ^= 1
    path.write_bytes(content)
    status, log = replay(study, "impute/smcfcs_influence/1")
    assert (status, path.exists()) == (2, False)
    assert "was damaged and has been removed. Run again" in log


def test_a_job_refuses_an_input_made_under_other_settings(study):
    study.change({"supersample.size": 400})
    status, log = replay(study, "impute/smcfcs_influence/1")
    assert status == 2
    assert "changed during the run" in log


def test_data_that_changes_after_the_planning_is_refused(study):
    plan = Plan(study.settings)
    command = plan.clean().command(plan.layout, threads=1)
    data = study.folder / "cohort.csv"
    data.write_text(data.read_text().replace("6075", "6076", 1))
    assert "cohort.csv changed during the run" in failed(study.python(*command[1:]))


@pytest.mark.parametrize("plain", [False, True])
def test_a_second_run_on_one_output_folder_is_refused(study, tmp_path, plain):
    study.change({"seed": 2})
    before = file_times(study.output)
    with locked(study.output):
        assert "Another run is writing to" in study.fail(plain=plain, cwd=tmp_path)
    assert file_times(study.output) == before


def test_two_studies_run_at_once_from_one_folder_with_odd_paths(checkout, tmp_path):
    """The install is read-only. That does not bind root, so its files are compared too."""
    odd = Study.create(tmp_path / """Ann's "new" {study} <x> $HOME *""", checkout, PLAIN)
    (odd.folder / "cohort.csv").rename(odd.folder / "a {b} [c].csv")
    odd.change({"cohort.file": "a {b} [c].csv"})
    other = Study.create(tmp_path / "other", checkout, PLAIN)
    installed = file_times(checkout)
    subprocess.run(["chmod", "-R", "a-w", checkout], check=True)
    try:
        runs = [odd.start(cwd=tmp_path), other.start(cwd=tmp_path, plain=True)]
        screens = [succeeded(process) for process in runs]
    finally:
        subprocess.run(["chmod", "-R", "u+w", checkout], check=True)
    assert odd.estimates == other.estimates
    assert screens[0].rstrip().endswith(str(odd.output / "report.html"))
    assert file_times(checkout) == installed
