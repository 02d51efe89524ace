"""The few of Snakemake's flags that a command must know of. All flags still go to Snakemake."""

import os
from argparse import ArgumentError, ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

import yaml

from supercohort.config.loading import merged
from supercohort.errors import InputError

_SWITCHES = ("--dry-run --dryrun -n", "--ignore-incomplete --ii", "--use-conda")
_LISTS = (
    "--config -C",
    "--configfile --configfiles",
    "--deployment-method --software-deployment-method --deployment --sdm",
    "--cores -c",
    "--jobs -j",
    "--executor -e",
    "--set-resources",
    "--default-resources --default-res",
    "--forcerun -R",
    "--groups",
    "--group-components",
    "--slurm-status-command",
)


def read_flags(arguments: list[str]) -> Namespace:
    parser = ArgumentParser(add_help=False, exit_on_error=False)
    # The other letters, so that -np and -Fn are understood.
    for names in (*_SWITCHES, *(f"-{letter}" for letter in "ptkfFlSD")):
        parser.add_argument(*names.split(), action="store_true")
    for names in (*_LISTS, *(f"-{letter}" for letter in "sdPUOqawT")):
        parser.add_argument(*names.split(), nargs="*", default=[])
    parser.add_argument("--profile", action="append", default=[])
    try:
        flags = parser.parse_known_args(arguments)[0]
    except ArgumentError as error:
        raise InputError(f"{error}.") from None
    flags.profile = flags.profile or [*filter(None, [os.environ.get("SNAKEMAKE_PROFILE")])]
    return flags


def overrides(flags: Namespace) -> dict[str, Any]:
    """Those of --config, typed as Snakemake types them."""
    values: dict[str, Any] = {}
    for entry in flags.config:
        key, equals, text = entry.partition("=")
        if not equals:
            raise InputError(f"--config: write '{entry}' as name=value.")
        values = merged(values, {key: _typed(text)})
    return values


def refuse_conda(flags: Namespace) -> None:
    if flags.use_conda or "conda" in flags.deployment_method:
        raise InputError(
            "--sdm conda would have no effect. Jobs run in the Python that starts the workflow, "
            "since stored work is keyed by its code and libraries. To use conda, install "
            "supercohort into the environment of envs/supercohort.yaml, and start it from there."
        )


def _typed(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with suppress(yaml.YAMLError):
        return yaml.load(text, yaml.BaseLoader)
    return text
