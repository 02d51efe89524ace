"""Running one of the package's workflows with the user's Snakemake flags."""

import os
import sys
from argparse import Namespace
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path

from supercohort.errors import InputError
from supercohort.locations import workflow_folder
from supercohort.stages.lock import locked


def launch(
    snakefile: Path, config: Path, output: Path, arguments: list[str], lock: bool = True
) -> int:
    """Run Snakemake in this process, and return its exit status.

    It stays in the working folder, so that relative paths in the flags mean what the user expects.
    `lock` is for a workflow that does not lock `output` itself.
    """
    from snakemake.cli import get_argument_parser

    from supercohort.commands.progress import brief_console

    arguments = _with_shipped_profile(arguments)
    given = get_argument_parser().parse_args(arguments)
    _check_config(config, given)
    # The user's flags come last, so they win; `--snakefile` ends the list that precedes it.
    command = [
        *_defaults(given, output),
        *("--configfile", str(config.absolute()), "--snakefile", str(snakefile)),
        *arguments,
    ]
    if given.dryrun:
        return _snakemake(command)
    wants_detail = given.verbose or given.printshellcmds or given.show_failed_logs
    with locked(output) if lock else nullcontext(), brief_console(enabled=not wants_detail):
        return _snakemake(command)


def _snakemake(command: list[str]) -> int:
    from snakemake.cli import main

    try:
        main(command)
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
            return 1
        return stop.code or 0
    return 0


def _defaults(given: Namespace, output: Path) -> list[str]:
    # The output folder has a lock of its own, which unlike Snakemake's does not outlive a kill.
    flags = ["--nolock", "--workflow-profile", "none"]
    if not given.ignore_incomplete:
        flags.append("--rerun-incomplete")
    if not (given.profile or given.jobs or given.executor not in (None, "local")):
        flags += ["--cores", "all"]
    if not given.profile:
        # All jobs are alike, so the default solver only costs a process for each decision.
        flags += ["--scheduler", "greedy"]
    if not os.access(".", os.W_OK):
        flags += ["--directory", str(output)]  # Snakemake keeps a .snakemake folder where it runs
    return flags


def _check_config(config: Path, given: Namespace) -> None:
    if given.configfile:
        raise InputError("Give the config once, as the first argument, without --configfile.")
    try:
        config.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise InputError(f"Snakemake reads only UTF-8. Save {config} as UTF-8.") from None


def _with_shipped_profile(arguments: list[str]) -> list[str]:
    """`--profile slurm` means the package's profile, unless the user has a folder of that name."""
    split = [
        part
        for argument in arguments
        for part in (argument.split("=", 1) if argument.startswith("--profile=") else [argument])
    ]
    return [
        _slurm_profile() if (flag, value) == ("--profile", "slurm") else value
        for flag, value in zip(["", *split], split, strict=False)
    ]


def _slurm_profile() -> str:
    if Path("slurm").is_dir():
        return "slurm"
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            '--profile slurm needs the Slurm plugin. Install it with `pip install ".[slurm]"` '
            "in the checkout, or `pip install snakemake-executor-plugin-slurm`."
        )
    return str(workflow_folder() / "profiles" / "slurm")
