import os
import subprocess
import sys
from pathlib import Path

import pytest

from supercohort import __version__
from supercohort.cli import launch as launching
from supercohort.cli import slurm
from supercohort.errors import InputError
from supercohort.locations import workflow_folder
from supercohort.workflow.config import GROUP
from supercohort.workflow.flags import overrides, read_flags
from tests.workflow.studies import PLAIN, Study


@pytest.fixture
def launched(tmp_path, monkeypatch):
    """Snakemake's own reading of the command that it would be given."""
    from snakemake.cli import get_argument_parser

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ | {"XDG_CONFIG_HOME": str(tmp_path / "config")})
    monkeypatch.setattr(launching, "_snakemake", get_argument_parser().parse_args)
    monkeypatch.setattr(slurm, "find_spec", lambda name: True)
    monkeypatch.setattr(slurm, "_complaint", lambda *command: "")
    paths = Path("Snakefile"), Path("study.yaml"), Path("out")
    return lambda *flags: launching.Launch(list(flags)).run(*paths)


def test_it_uses_all_cores_unless_told_otherwise(launched):
    from snakemake.utils import available_cpu_count

    assert launched().cores == available_cpu_count()
    assert launched("-c", "77").cores == 77
    assert launched("--jobs", "3").cores is None
    assert launched("--profile", "mine").cores is None


def test_targets_and_relative_paths_pass_through(launched):
    given = launched("clean", "--report", "here.zip")
    assert (list(given.targets), str(given.report), given.directory) == (
        ["clean"],
        "here.zip",
        None,
    )


@pytest.mark.parametrize("flags", [("--profile", "slurm"), ("--profile=slurm",)])
@pytest.mark.parametrize("own", ["slurm", "config/snakemake/slurm"])
def test_slurm_means_the_shipped_profile_unless_the_user_has_one(launched, flags, own):
    assert launched(*flags).profile == [str(workflow_folder() / "profiles/slurm")]
    Path(own).mkdir(parents=True)
    Path(own, "config.yaml").write_text("jobs: 5")
    assert launched(*flags).profile == ["slurm"]


def test_a_missing_slurm_plugin_is_named(launched, monkeypatch):
    monkeypatch.setattr(slurm, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install"):
        launched("--profile", "slurm")


def test_a_second_config_is_refused(launched):
    with pytest.raises(InputError, match="without --configfile"):
        launched("--configfile", "other.yaml")


@pytest.mark.parametrize("flags", [("--sdm", "conda"), ("--use-conda",)])
def test_conda_is_refused_with_the_reason(launched, flags):
    with pytest.raises(InputError, match="Jobs run in the Python that starts the workflow"):
        launched(*flags)


def test_squeue_is_asked_only_without_accounting(monkeypatch):
    flags = read_flags(["--executor", "slurm"])
    monkeypatch.setattr(slurm, "_complaint", lambda *command: "")
    assert slurm.cluster_flags(flags) == []
    monkeypatch.setattr(slurm, "_complaint", lambda *command: "accounting storage is disabled")
    assert slurm.cluster_flags(flags) == ["--slurm-status-command", "squeue"]


def test_an_account_that_slurm_refuses_is_named(monkeypatch):
    refusal = "allocation failure: Invalid account or account/partition combination specified"
    monkeypatch.setattr(slurm, "_complaint", lambda *command: refusal)
    monkeypatch.setattr(slurm, "_partitions", lambda: {"short"})
    with pytest.raises(InputError, match="Slurm refuses slurm_account=lab: allocation failure"):
        slurm.cluster_flags(read_flags(["-e", "slurm", "--default-resources", "slurm_account=lab"]))


def test_resources_set_by_hand_still_double_on_a_retry(launched):
    Path("mine.yaml").write_text("set-resources: {clean: {mem: 32GB, runtime: 2h}}")
    assert slurm.cluster_flags(launching.Launch(["--profile", "mine.yaml"]).flags)[1:] == [
        "clean:mem_mb=32000*2**(attempt-1)",
        "clean:runtime=120*2**(attempt-1)",
    ]
    given = ["pool:mem_mb=attempt*900", "pool:slurm_partition=short"]
    assert slurm.cluster_flags(read_flags(["--set-resources", *given]))[1:] == given


def test_a_small_study_is_one_submission_unless_a_time_is_set_by_hand(tmp_path, monkeypatch):
    study = Study.create(tmp_path, None, PLAIN)

    def shared(*flags):
        monkeypatch.setattr(os, "environ", {})
        slurm.share_one_submission(study.plan, read_flags(list(flags)))
        return os.environ.get(GROUP)

    monkeypatch.chdir(tmp_path)
    assert shared() == "study"
    assert shared("--set-resources", "impute:runtime=90") is None
    study.change({"imputation.chains": 20, "imputation.iterations": 30_000})  # 80 s each
    assert shared() is None


def test_flags_are_read_as_snakemake_reads_them():
    from snakemake.cli import parse_config

    entries = ["seed=2", "aa=1.5", "bb=True", "main=efficient", "cc={d: 010}", "cc={e: [1, x]}"]
    flags = read_flags(["-Fn", "-c4", "--config", *entries, "--until", "clean"])
    assert flags.dry_run
    assert repr(overrides(flags)) == repr(parse_config(entries))


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_a_mistake_is_one_line_and_a_failure():
    done = python("-m", "supercohort.cli", "run", "absent.yaml")
    assert done.returncode == 1
    assert done.stderr == "Error: Cannot read the config absent.yaml: No such file or directory.\n"


def test_the_command_starts_without_the_heavy_libraries():
    done = python("-X", "importtime", "-m", "supercohort.cli", "--version")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout == f"supercohort {__version__}\n"
    assert "typer" in imported
    assert not imported & {"numpy", "polars", "pydantic", "snakemake"}
