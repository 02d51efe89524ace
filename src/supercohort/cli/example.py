"""`supercohort example`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def example(
    name: Annotated[
        str, typer.Argument(help="aarp or heart (synthetic), nwtco or flchain (real).")
    ],
    folder: Annotated[Path, typer.Argument(help="Where to write it.", metavar="DIR")],
) -> None:
    """Write a runnable example: its data and its config."""
    from supercohort.examples.catalogue import write_example

    write_example(name, folder)
    typer.echo(f"Wrote the {name} example; its README.md describes the data. Run it with:")
    typer.echo(f"  supercohort run {shlex.quote(str(folder / 'config.yaml'))}")
