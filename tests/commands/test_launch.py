import subprocess
import sys
from pathlib import Path

import pytest

from supercohort import __version__
from supercohort.commands import launch as launching
from supercohort.errors import InputError
from supercohort.locations import workflow_folder


@pytest.fixture
def launched(tmp_path, monkeypatch):
    """Snakemake's own reading of the command that it would be given."""
    from snakemake.cli import get_argument_parser

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(launching, "_snakemake", get_argument_parser().parse_args)
    monkeypatch.setattr(launching, "find_spec", lambda name: True)
    config = Path("study.yaml")
    config.write_text("seed: 1")
    return lambda *flags: launching.launch(Path("Snakefile"), config, Path("out"), list(flags))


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
def test_slurm_means_the_shipped_profile_unless_the_user_has_one(launched, flags):
    assert launched(*flags).profile == [str(workflow_folder() / "profiles/slurm")]
    Path("slurm").mkdir()
    assert launched(*flags).profile == ["slurm"]


def test_a_missing_slurm_plugin_is_named(launched, monkeypatch):
    monkeypatch.setattr(launching, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install"):
        launched("--profile", "slurm")


def test_a_second_config_is_refused(launched):
    with pytest.raises(InputError, match="without --configfile"):
        launched("--configfile", "other.yaml")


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
