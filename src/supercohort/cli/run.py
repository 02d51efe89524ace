"""`supercohort run`."""

import os
from pathlib import Path
from typing import Annotated

import typer


def run(
    context: typer.Context,
    config: Annotated[Path, typer.Argument(help="The study's config file.", show_default=False)],
) -> None:
    """Run the analysis, or the part of it that is out of date.

    Flags after the config go to Snakemake: --dry-run, --cores 4, --profile slurm and the rest.
    It uses all cores by default.
    """
    from snakemake_logger_plugin_supercohort import LogHandler
    from supercohort.cli.launch import Launch
    from supercohort.cli.slurm import share_one_submission
    from supercohort.config.loading import load_overridden
    from supercohort.errors import InputError
    from supercohort.locations import root_folder
    from supercohort.workflow.config import CORES
    from supercohort.workflow.flags import overrides
    from supercohort.workflow.handlers import StudyHandlers
    from supercohort.workflow.plan import Plan

    if str(config).startswith("-"):
        raise InputError(f"Give the config before the flags: supercohort run study.yaml {config}")
    config, launch = config.expanduser(), Launch(context.args)
    settings = load_overridden(config, overrides(launch.flags))
    flags = launch.flags
    if flags.executor in ([], ["local"]):
        given = filter(str.isdecimal, (*flags.cores, *flags.jobs))
        os.environ[CORES] = str(max(1, int(next(given, os.cpu_count() or 1))))
    else:
        share_one_submission(Plan(settings), flags)
    status = launch.run(root_folder() / "Snakefile", config, settings.output)
    if status == 0 and LogHandler.had_nothing_to_do:
        StudyHandlers(Plan(settings)).summarise()
    raise typer.Exit(status)
