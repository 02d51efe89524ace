"""Small studies on disk, run as a user would run them."""

import copy
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
import yaml

from supercohort.config.loading import load_settings
from supercohort.locations import resources_folder, root_folder
from supercohort.storage.layout import POOL_FILES, REPORT_FILES, RISK_FILES
from supercohort.storage.records import stored_keys
from supercohort.workflow.plan import Plan

PLAIN = {
    "cohort": {"file": "cohort.csv", "id": "seqno", "time": "edrel", "event": "rel"},
    "variables": {"stage": {"type": "categorical"}, "histol": {"type": "binary"}},
    "design": {"expensive": ["histol"], "subcohort": "in.subcohort", "mask": True},
    "model": {"formula": "stage + age + histol"},
    "supersample": {"size": 300},
    "imputation": {"chains": 2, "iterations": 3},
}
# Uses every rule of a single model without a scan, but `example`.
EVERYTHING = PLAIN | {
    "imputation": {"chains": 2, "iterations": 3, "auxiliary": ["instit"]},
    "risk": {"times": [365], "profiles": {"young": {"stage": 1, "age": 2, "histol": 1}}},
    "compare": ["mice_influence", "raking"],
}
RULES = ("example", "read", "clean", "auxiliary", "check", "submodel", "predict", "supersample")
RULES += ("calibrate", "gather", "impute", "direct", "efficient", "cell")
RULES += ("markers", "scan_cohort", "scan", "scan_results", "pool", "report")
# What a study without a scan writes beside its work, if it asks for risks.
RESULTS = {*POOL_FILES, *RISK_FILES, *REPORT_FILES, "cells.csv"}


def copy_checkout(target, source=None):
    """A copy that tests may edit, compiled so that each job starts quickly."""
    source = source or root_folder()
    for name in ("src", "workflow", "envs", "profiles"):
        shutil.copytree(source / name, target / name)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy2(source / name, target)
    subprocess.run([sys.executable, "-m", "compileall", "-q", target / "src"], check=True)
    return target


@dataclass(frozen=True)
class Study:
    folder: Path
    checkout: Path

    @classmethod
    def create(cls, folder, checkout, config):
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(resources_folder() / "examples/nwtco/nwtco.csv", folder / "cohort.csv")
        study = cls(folder, checkout)
        study.write(config)
        return study

    @property
    def config(self):
        return self.folder / "study.yaml"

    @property
    def output(self):
        return self.folder / "results"

    @property
    def settings(self):
        return load_settings(self.config)

    @property
    def plan(self):
        return Plan(self.settings)

    def stored(self, rule):
        """The files that hold the rule's records for this config."""
        tasks = self.plan.tasks
        files = sorted(self.output.glob(f"work/{rule}/*.npz"))
        return [path for path in files if not tasks.keys().isdisjoint(stored_keys(path))]

    def to_do(self):
        """How many tasks of each rule are not stored."""
        done = {key for path in self.output.glob("work/*/*.npz") for key in stored_keys(path)}
        return dict(Counter(t.rule for key, t in self.plan.tasks.items() if key not in done))

    @property
    def estimates(self):
        return (self.output / "estimates.csv").read_bytes()

    def copy(self, folder):
        shutil.copytree(self.folder, folder, symlinks=True)
        return replace(self, folder=folder)

    def write(self, config):
        self.config.write_text(yaml.safe_dump(config, sort_keys=False))

    def change(self, changes):
        """Set dotted keys, such as "imputation.chains"."""
        config = yaml.safe_load(self.config.read_text())
        for dotted, value in changes.items():
            *sections, key = dotted.split(".")
            section = config
            for name in sections:
                section = section.setdefault(name, {})
            section[key] = copy.deepcopy(value)
        self.write(config)

    def start(self, *flags, plain=False, cwd=None, **options):
        """`supercohort run`, or with `plain` the checkout's Snakefile under `snakemake`."""
        if plain:
            snakefile = self.checkout / "Snakefile"
            command = ["snakemake", "--configfile", self.config, "-c", "all", "-s", snakefile]
        else:
            command = ["supercohort.cli", "run", self.config]
        return self.python("-m", *command, *flags, cwd=cwd, **options)

    def python(self, *arguments, cwd=None, env=None, **options):
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=cwd or self.folder,
            env=os.environ | {"PYTHONPATH": str(self.checkout / "src")} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            **options,
        )

    def run(self, *flags, **options):
        return succeeded(self.start(*flags, **options))

    def fail(self, *flags, **options):
        return failed(self.start(*flags, **options))

    def pending(self, *flags, **options):
        return jobs(self.run("--dry-run", *flags, **options))

    def commands(self, *flags):
        return commands_in(self.run("--dry-run", "--printshellcmds", *flags))

    def table(self, name, like):
        return pl.read_csv(self.output / f"{name}.csv", schema=like.schema)


def succeeded(process):
    screen = process.communicate()[0]
    assert process.returncode == 0, screen
    return screen


def failed(process):
    """The last line on the screen."""
    screen = process.communicate()[0]
    assert process.returncode != 0, screen
    assert "Traceback" not in screen, screen
    return screen.splitlines()[-1]


def jobs(screen):
    """Snakemake's count of the jobs to run, by rule."""
    table = screen.partition("Job stats:")[2].partition("\ntotal")[0]
    counts = re.findall(r"^(\w+) +(\d+)", table, re.MULTILINE)
    return {rule: int(count) for rule, count in counts if not rule.endswith("all")}


def commands_in(screen):
    """Of the jobs to run, each after those that it reads, without `python -P -m PACKAGE`."""
    found = re.findall(r" -m supercohort\.jobs (.*) 2> ", screen)
    return sorted(map(shlex.split, found), key=lambda words: RULES.index(words[1]))


def file_times(folder):
    files = (path for path in folder.rglob("*") if {".snakemake", ".lock"}.isdisjoint(path.parts))
    return {path: path.stat().st_mtime_ns for path in files if path.is_file()}


def names_in(folder):
    return {path.name for path in folder.iterdir()}
