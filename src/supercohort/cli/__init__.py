"""The `supercohort` command. Each command imports what it needs when it runs."""

import sys
from typing import Annotated

import typer

from supercohort import __version__
from supercohort.cli import check, example, init, prune, run, select, simulate
from supercohort.errors import InputError

_SNAKEMAKE_FLAGS = {"allow_extra_args": True, "ignore_unknown_options": True}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # A rich traceback can show local variables, and so participants' records.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(context_settings=_SNAKEMAKE_FLAGS)(run.run)
app.command()(check.check)
app.command(context_settings=_SNAKEMAKE_FLAGS)(select.select)
app.command()(prune.prune)
app.command()(init.init)
app.command()(example.example)
app.command(context_settings=_SNAKEMAKE_FLAGS)(simulate.simulate)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"supercohort {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Hazard ratios from case-cohort and nested case-control studies. Start with init."""


def main() -> None:
    # A terminal that lacks a character of a name shows its code.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="supercohort")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        if not error.strerror:
            raise
        sys.exit(f"Error: {error.strerror}" + (f": {error.filename}" if error.filename else "."))
