"""Clocks, and the tables that the benchmarks write."""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import polars as pl

from supercohort.locations import root_folder
from tests.workflow.studies import Study, commands_in, succeeded

# Linux counts a parent's memory in the peak of its child, so a small process in between waits.
WAITER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    wall: float
    cpu: float  # with that of its children
    gigabytes: float  # of the largest process
    output: str


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def run_process(command, folder=None):
    waiter = [sys.executable, "-c", WAITER, *map(str, command)]
    done = subprocess.run(waiter, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    wall, cpu, peak = map(float, done.stdout.split())
    return Cost(wall, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, done.stderr)


def job_commands(config):
    """Each job of a study, after those it reads: (rule, command), to run in its folder."""
    study = Study(config.parent, root_folder())
    flags = ["--dry-run", "--printshellcmds", "--forceall"]
    flags += ["--cores", "100", "--max-threads", "1"]  # so that the chains get many jobs
    screen = succeeded(study.python("-m", "supercohort.cli", "run", config, *flags))
    python = [sys.executable, "-P", "-m", "supercohort.jobs"]
    return [(words[1], [*python, *words]) for words in commands_in(screen)]


def publish(rows, path, versions=""):
    table = pl.DataFrame(rows).with_columns(pl.col(pl.Float64).round_sig_figs(3))
    table.write_csv(path.with_suffix(".csv"))
    lines = [table.columns, ["---"] * table.width, *table.rows()]
    text = "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)
    machine = f"{_processor()}, {os.cpu_count()} cores; Python {platform.python_version()}"
    path.with_suffix(".md").write_text(f"{text}\n\n{machine}{versions}.\n")
    print(text, flush=True)


def _cell(value):
    return f"{value:,.10g}" if isinstance(value, int | float) else str(value or "")


def _processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()
