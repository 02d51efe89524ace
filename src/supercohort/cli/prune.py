"""`supercohort prune`."""

from pathlib import Path
from typing import Annotated

import typer


def prune(
    config: Annotated[Path, typer.Argument(help="The study's config file.", show_default=False)],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="List the files, and remove none.")
    ] = False,
) -> None:
    """Remove the stored work that the config no longer needs. The results stay."""
    from supercohort.config.loading import load_settings
    from supercohort.storage.lock import locked
    from supercohort.workflow import prune as pruning
    from supercohort.workflow.plan import Plan

    plan = Plan(load_settings(config))
    records, size, _ = pruning.unneeded(plan)
    amount = f"{size / 1e6:,.1f} MB, in {len(records):,} files, from {plan.folder}"
    if not records:
        typer.echo(f"{plan.folder} holds nothing that this config does not need.")
    elif dry_run:
        typer.echo("\n".join([*map(str, records), f"Would remove {amount}."]))
    else:
        with locked(plan.settings.output):
            pruning.prune(plan, records)
        typer.echo(f"Removed {amount}.")
