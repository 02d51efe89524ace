"""`supercohort init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from supercohort.errors import InputError


def init(
    data: Annotated[Path, typer.Argument(help="The cohort's file.", metavar="DATA")],
    config: Annotated[Path, typer.Option(help="The config to write.")] = Path("study.yaml"),
    sheet: Annotated[str | None, typer.Option(help="cohort.sheet, for a workbook.")] = None,
) -> None:
    """Write a commented starter config from a file's columns."""
    from supercohort.cli.starter.config_text import BEFORE_THE_LAB, starter_config
    from supercohort.config.loading import UNKNOWN

    if config.exists():
        raise InputError(f"{config} exists already. Choose another name with --config.")
    if not data.is_file():
        raise InputError(f"There is no file {data}.")
    text = starter_config(data, config.parent, sheet)
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        with config.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"{config} cannot be written: {error.strerror}. Choose another place with --config."
        ) from None
    todo = f"Replace each {UNKNOWN} and check" if UNKNOWN in text else "Check"
    typer.echo(f"Wrote {config}. {todo} the lines marked as guesses, then:")
    typer.echo(f"  supercohort check {shlex.quote(str(config))}")
    if BEFORE_THE_LAB in text:
        typer.echo("Or, if nobody has been chosen for assay yet:")
        typer.echo(f"  supercohort select {shlex.quote(str(config))}")
