"""`supercohort select`."""

from pathlib import Path
from typing import Annotated

import typer

from supercohort.errors import InputError

_ASSAYS = "How many new non-cases to assay. The cases come on top. Without it, no list is drawn."
_TOP_UP = "Add to the subcohort that the config's design describes."


def select(
    context: typer.Context,
    config: Annotated[Path, typer.Argument(help="The study's config file.", show_default=False)],
    assays: Annotated[int | None, typer.Option(help=_ASSAYS, min=1, show_default=False)] = None,
    top_up: Annotated[bool, typer.Option("--top-up", help=_TOP_UP)] = False,
) -> None:
    """Show what a budget of assays buys, and choose whom to assay.

    To skip people with no stored specimen, leave them out by cohort.restrict.
    Further flags after the config go to Snakemake.
    """
    from supercohort.cli.launch import Launch
    from supercohort.config.selection import load_selection
    from supercohort.locations import workflow_folder
    from supercohort.workflow.flags import overrides, read_flags

    if str(config).startswith("-"):
        raise InputError(
            f"Give the config before the flags: supercohort select study.yaml {config}"
        )
    config, flags = config.expanduser(), read_flags(context.args)
    output = load_selection(config, top_up, overrides(flags)).settings.output
    own = [f"top_up={top_up}", *[f"assays={assays}"] * (assays is not None)]
    # Of two --config flags the later wins, so it repeats the user's.
    launch = Launch([*context.args, "--config", *flags.config, *own])
    raise typer.Exit(launch.run(workflow_folder() / "select" / "Snakefile", config, output))
