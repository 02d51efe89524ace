"""The dependencies and the version are stated in several files, which must agree."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

import supercohort

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def bounds(lines):
    return {item.name: item.specifier for item in map(Requirement, lines)}


def test_the_conda_environment_has_the_packages_dependencies():
    conda = bounds(yaml.safe_load((ROOT / "envs/supercohort.yaml").read_text())["dependencies"])
    conda["matplotlib"] = conda.pop("matplotlib-base")
    assert conda == bounds(
        [f"python{PROJECT['requires-python']}", "pip", *PROJECT["dependencies"], *EXTRAS["slurm"]]
    )


def test_every_dependency_is_pinned_within_its_bounds():
    lines = (ROOT / "envs/constraints.txt").read_text().splitlines()
    pinned = dict(line.lower().split("==") for line in lines if not line.startswith("#"))
    declared = bounds([*PROJECT["dependencies"], *EXTRAS["slurm"], *EXTRAS["dev"]])
    assert [name for name, allowed in declared.items() if pinned[name] not in allowed] == []


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == supercohort.__version__
