"""`supercohort run`."""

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
    from supercohort.commands.launch import launch
    from supercohort.config.loading import load_settings
    from supercohort.errors import InputError
    from supercohort.locations import root_folder

    if str(config).startswith("-"):
        raise InputError(f"Give the config before the flags: supercohort run study.yaml {config}")
    config = config.expanduser()
    settings = load_settings(config)
    snakefile = root_folder() / "Snakefile"
    raise typer.Exit(launch(snakefile, config, settings.output, context.args, lock=False))
