"""Mistakes and accidents: a clear last line, no stale results, and no lost work."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from supercohort.storage.lock import locked
from tests.workflow.studies import (
    PLAIN,
    RESULTS,
    Study,
    failed,
    file_times,
    jobs,
    names_in,
    succeeded,
)


def assert_set_aside(study, estimates):
    assert not set(RESULTS) & names_in(study.output)
    written = {*RESULTS, ".written.json"}
    assert names_in(study.output / "previous") == written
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
    assert "stage" in study.fail("--cores", "1")
    assert_set_aside(study, finished.estimates)  # a second failure keeps them too
    assert file_times(study.output / "work/supersample") == drawn

    study.config.write_text(finished.config.read_text())
    assert "impute" not in jobs(study.run())
    assert study.estimates == finished.estimates
    assert file_times(study.output / "work/impute") == work
    assert study.pending() == {}


def has_begun(job):
    return any(Path(file.path).stat().st_size for file in job.open_files() if file.fd == 2)


def running_chain(process):
    """Wait for one of this run's chains to start."""
    while process.poll() is None:
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if child.cmdline()[3:6] == ["supercohort.jobs", "1", "impute"] and has_begun(child):
                    return child
        time.sleep(0.02)
    raise AssertionError(process.communicate()[0])


def test_after_a_killed_chain_and_a_killed_run_a_plain_rerun_finishes(study, finished):
    study.change({"imputation.chains": 3})
    done = file_times(study.output / "work/impute")

    process = study.start()
    running_chain(process).kill()
    assert "a job was killed" in failed(process)
    assert not set(RESULTS) & names_in(study.output)

    process = study.start(plain=True, start_new_session=True)
    running_chain(process)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    half_written = study.output / "work/impute/.partial-0-2.npz"
    half_written.write_bytes(b"PK")

    assert jobs(study.run(plain=True)) == {"impute": 1, "cell": 1, "pool": 1, "report": 1}
    study.change({"imputation.chains": 2})
    study.run()
    assert study.estimates == finished.estimates
    assert done.items() < file_times(study.output / "work/impute").items()
    assert not half_written.exists()


@pytest.mark.parametrize("rule", ["submodel", "calibrate", "impute"])
def test_a_job_that_must_be_repeated_does_not_hide_the_others(study, rule):
    """As after a kill just when its result appeared, which Snakemake marks as incomplete."""
    study.change({"pooling.variance": "design"})
    assert study.pending("--forcerun", rule).keys() >= {rule, "cell", "pool", "report"}


def test_a_full_disk_keeps_the_last_results(study, finished):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    study.change({"pooling.variance": "design"})
    assert "no room left" in study.fail(preexec_fn=limit_file_size)
    assert_set_aside(study, finished.estimates)
    assert not list(study.output.rglob(".partial*"))


def test_a_disk_that_is_really_full_gives_a_few_lines(study):
    """The working folder is on it too, so Snakemake cannot write its own log."""
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to mount a small file system")
    study.change({"seed": 2})
    small = study.folder.with_name("small")
    small.mkdir()
    script = """
        mount -t tmpfs -o size=8m tmpfs "$2" && cp -a "$1"/. "$2" && cd "$2" || exit 9
        head -c $(( $(df --output=avail -B1 . | tail -1) - 150000 )) /dev/zero > filler
        "$0" -m supercohort.cli run study.yaml
        cmp "$1/results/estimates.csv" results/previous/estimates.csv && exit 1
    """
    command = ["unshare", "--mount", "sh", "-c", script, sys.executable, study.folder, small]
    done = subprocess.run(command, capture_output=True, text=True)
    lines = done.stderr.splitlines()
    assert (done.returncode, "no room left" in lines[-1]) == (1, True), done.stderr
    assert len(lines) < 35, done.stderr


def test_truncated_and_deleted_intermediates_are_rebuilt_without_the_chains(study, finished):
    (cell,), (weighted,), (gathered,) = map(study.stored, ("cell", "calibrate", "gather"))
    os.truncate(cell, 1000)
    os.truncate(weighted, 0)
    gathered.unlink()
    (study.output / "estimates.csv").write_bytes(study.estimates.replace(b",", b";"))
    rebuilt = ["calibrate", "gather", "cell", "pool", "report"]
    assert jobs(study.run()) == dict.fromkeys(rebuilt, 1)
    assert study.estimates == finished.estimates


def replay(study, command):
    """Replay one job by hand, and return the last line of its log."""
    return failed(study.python("-m", "supercohort.jobs", *command))


def test_a_job_removes_an_input_whose_bytes_were_altered(study):
    chain = study.commands("--forcerun", "impute")[0]
    path = study.stored("gather")[0]
    content = bytearray(path.read_bytes())
    content[content.index(b"NUMPY") + 200] ^= 1
    path.write_bytes(content)
    assert "was damaged and has been removed. Run again" in replay(study, chain)
    assert not path.exists()


def test_no_job_stores_under_the_key_of_other_settings(study):
    """As a cluster job would, which reads the config anew after the user has edited it."""
    (earlier,) = study.stored("direct")
    earlier.unlink()
    study.change({"model.ties": "breslow"})
    process = study.start(earlier.relative_to(study.folder), "--dry-run")
    assert earlier.name in process.communicate()[0]
    assert process.returncode == 1


def test_data_that_changes_after_the_planning_is_refused(study):
    clean = study.commands("--forcerun", "clean")[0]
    data = study.folder / "cohort.csv"
    data.write_text(data.read_text().replace("6075", "6076", 1))
    assert "cohort.csv changed during the run" in replay(study, clean)


def test_a_users_mistake_is_not_retried(study):
    study.change({"risk.profiles.young.stage": 9})
    process = study.start("--retries", "2", "--cores", "1")
    screen = process.communicate()[0]
    assert screen.count("A job of rule check failed") == 1
    assert "Traceback" not in screen
    assert "stage" in screen.splitlines()[-1]


def test_an_unwritable_home_and_a_latin_1_terminal_do_no_harm(study, finished):
    folder = shutil.move(study.folder, study.folder.with_name("\N{GREEK SMALL LETTER BETA}"))
    study = replace(study, folder=folder)
    (study.output / "report.html").unlink()
    home = str(folder / "cohort.csv" / "home")  # even root cannot make this
    odd = {"HOME": home, "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": "", "PYTHONIOENCODING": "latin-1"}
    assert study.run(env=odd).rstrip().endswith("\\u03b2/results/report.html")
    assert (study.output / "report.html").exists()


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
