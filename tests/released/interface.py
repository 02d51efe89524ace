"""What a version offers its users. It imports only what every version since 0.1 has."""

import csv
import re
from importlib import import_module
from importlib.util import find_spec

import typer

import supercohort
from supercohort.cli import app
from supercohort.config.messages import all_keys
from supercohort.config.settings import Settings
from supercohort.locations import workflow_folder
from supercohort.simulation.study.loading import shipped_studies
from supercohort.simulation.study.settings import GeneratedEntry, RealEntry, SimulationSettings


def _analyses():
    if find_spec("supercohort.estimators"):
        return import_module("supercohort.estimators.registry").ESTIMATORS
    return import_module("supercohort.config.plan").ANALYSES


def names():
    commands = typer.main.get_command(app).commands
    rule_files = [*workflow_folder().rglob("*.smk"), *workflow_folder().rglob("Snakefile")]
    simulation = (SimulationSettings, GeneratedEntry, RealEntry)
    found = {
        "public names": supercohort.__all__,
        "attributes of Result": [name for name in dir(supercohort.Result) if name[0] != "_"],
        "commands and flags": [
            f"{name} {flag}"
            for name, command in commands.items()
            for parameter in command.params
            for flag in parameter.opts
        ],
        "config keys": [".".join(key) for key in all_keys(Settings)],
        "simulation keys": [".".join(key) for model in simulation for key in all_keys(model)],
        "shipped simulations": shipped_studies(),
        "analyses": _analyses(),
        "rules": [
            named or staged
            for path in rule_files
            for named, staged in re.findall(r'rule (\w+):|\n    "(\w+)",  #', path.read_text())
        ],
    }
    return {kind: sorted(set(items)) for kind, items in found.items()}


def columns(folder):
    """The header of every table under the folder, by its path."""
    return {
        path.relative_to(folder).as_posix(): next(csv.reader(path.read_text().splitlines()))
        for path in sorted(folder.rglob("*.csv"))
    }
