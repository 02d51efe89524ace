"""Running one of the package's workflows with the user's Snakemake flags."""

import gc
import logging
import os
import runpy
import sys
import threading
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryFile
from urllib.parse import quote

import platformdirs

from supercohort.cli.slurm import cluster_flags, profile_path, with_profiles
from supercohort.errors import InputError
from supercohort.workflow.config import CONFIG, STARTED_IN
from supercohort.workflow.flags import read_flags, refuse_conda


class Launch:
    """It stays in the working folder, so that paths in flags mean what the user expects."""

    def __init__(self, arguments: list[str]) -> None:
        self._arguments = _with_shipped_profile(arguments)
        self.flags = with_profiles(read_flags(self._arguments))
        if self.flags.configfile:
            raise InputError("Give the config once, as the first argument, without --configfile.")
        refuse_conda(self.flags)

    def run(self, snakefile: Path, config: Path, output: Path, *added: str) -> int:
        """Run Snakemake in this process, and return its exit status."""
        for variable, path in {CONFIG: config.absolute(), STARTED_IN: Path.cwd()}.items():
            os.environ[variable] = quote(bytes(path))
        command = _defaults(self.flags)
        folder = Path.cwd()
        if not _is_writable(folder):
            folder = output  # Snakemake keeps a .snakemake folder where it runs
            command += ["--directory", str(folder)]
        if not _is_writable(platformdirs.user_cache_path("snakemake")):
            os.environ["XDG_CACHE_HOME"] = str(folder / ".snakemake" / "cache")
        # Of two like flags the later wins, and `--snakefile` ends the list that precedes it.
        end = [*self._arguments, "--"].index("--")
        command += [*added, "--snakefile", str(snakefile), *self._arguments[:end]]
        return _snakemake([*command, *cluster_flags(self.flags), *self._arguments[end:]])


def _snakemake(command: list[str]) -> int:
    """As `python -m snakemake`."""
    gc.set_threshold(200_000)  # its imports leave nothing to collect
    logging.raiseExceptions = False  # on a full disk, each line of its log gives a traceback
    sys.argv[1:] = command
    try:
        runpy.run_module("snakemake", run_name="__main__")
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
            return 1
        return stop.code or 0
    finally:
        gc.freeze()
        # Its scheduler leaves a timer running, for which Python would wait a second at exit.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
    return 0


def _defaults(flags: Namespace) -> list[str]:
    # The output folder has a lock of its own, which unlike Snakemake's does not outlive a kill.
    # Paths carry the settings and the code, so Snakemake need not remember them.
    added = ["--nolock", "--workflow-profile", "none", "--rerun-triggers=mtime"]
    if not flags.dry_run:
        added += ["--logger", "supercohort"]
    if not flags.ignore_incomplete:
        added.append("--rerun-incomplete")
    if not (flags.profile or flags.jobs or flags.executor not in ([], ["local"])):
        added += ["--cores", "all"]
    if not flags.profile:
        # All jobs are alike, so the default solver only costs a process for each decision.
        added += ["--scheduler", "greedy"]
    return added


def _is_writable(folder: Path) -> bool:
    """By trying, since permissions say nothing of a read-only mount, or on Windows."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _with_shipped_profile(arguments: list[str]) -> list[str]:
    split = [
        part
        for argument in arguments
        for part in (argument.split("=", 1) if argument.startswith("--profile=") else [argument])
    ]
    return [
        profile_path(value) if flag == "--profile" else value
        for flag, value in zip(["", *split], split, strict=False)
    ]
