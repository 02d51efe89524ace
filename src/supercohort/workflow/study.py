"""The plan in Snakemake's terms: what the directives of the rules call."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from supercohort.config.plan import imputed_analyses
from supercohort.errors import InputError
from supercohort.storage.atomic import write_text
from supercohort.storage.full_disk import no_room
from supercohort.storage.layout import (
    CELLS,
    ESTIMATES,
    POOL_FILES,
    REPORT,
    REPORT_FOLDERS,
    RISK_FILES,
    SCAN,
    WORKBOOK,
)
from supercohort.storage.results import check_output_folder
from supercohort.workflow.cell_plan import CellPlan, make_plan
from supercohort.workflow.config import study_settings
from supercohort.workflow.resources import Need, need
from supercohort.workflow.run import Run
from supercohort.workflow.workload import workload

# Snakemake reads these as wildcards or path variables, and has no way to escape them.
_RESERVED = re.compile(r"[{}<>\n]|^\s|\s$")
_LONGEST_ARGUMENT = 30_000  # Linux refuses one of 128 KiB, which a list of markers can reach


class Study:
    def __init__(self, config: Mapping[str, Any], config_files: Sequence[str | Path]) -> None:
        try:
            self.plan = make_plan(study_settings(config, config_files))
            self.settings = self.plan.settings
            self.run = Run(self.plan)
            self.tables = (*POOL_FILES, *(RISK_FILES if self.settings.risk else ()))
            self.tables += (CELLS,) * self.settings.has_cells
            self.tables += (SCAN,) * bool(self.settings.scan)
            self._check()
            self.output = declared(self.settings.output)
            self.data = [declared(path) for path in self.settings.cohort.paths]
            stale = self.run.stale()
            self.stamps = {
                rule: self._stamp(rule, rule in stale, first)
                for rule, first in (("pool", ESTIMATES), ("report", REPORT))
            }
        # Snakemake would wrap any ordinary exception in a traceback.
        except InputError as error:
            sys.exit(f"Error: {error}")
        except OSError as error:
            sys.exit(f"Error: {no_room(str(error)) or error}")

    def keyed(self, job: str, when: Callable[[Any], bool] | bool = True) -> Any:
        """A job's path, or none. For a job such as "calibrate/{sampler}", an input function."""
        if "{" in job or callable(when):
            applies = when if callable(when) else lambda _: when
            return lambda w: self.keyed(job.format(**dict(w.items())), applies(w))
        return self._stored(self.plan.path(job)) if when else []

    def chains(self, *analyses: str) -> list[str]:
        return [self._stored(path) for name in analyses for path in self.plan.batches[name]]

    def chain_keys(self) -> str:
        """A pattern for the key of the rule `impute`.

        Snakemake repeats every job whose input it rebuilds. But a lost sample comes out the same,
        so the pattern leaves out the stored chains that were made from it.
        """
        plan = self.plan
        spared = [
            rf"(?!{path.parent.name}/{path.stem}\.)"
            for name, sampler in imputed_analyses(self.settings).items()
            if not plan.path(plan.sample(sampler)).exists()
            for path in filter(Path.exists, plan.batches[name])
        ]
        return "".join(spared) + "[0-9a-f]+"

    def paths(self, records: Iterable[Path]) -> list[str]:
        return list(map(self._stored, records))

    def script(self, rule: str) -> Callable[[Any, int], list[str]]:
        def command(wildcards: Any, threads: int) -> list[str]:
            # A cluster job reads the config anew, and must not store under an earlier key.
            if wildcards.get("key") not in (None, *self.plan.keys.values()):
                raise InputError("The config, the data or the code changed during the run.")
            # -P keeps the working folder off the import path.
            return [
                sys.executable,
                "-P",
                "-m",
                "supercohort.jobs",
                str(min(threads, _allocated() or threads)),
                rule,
            ]

        return command

    def resources(self, kind: str) -> dict[str, Any]:
        """`kind` is one of those of `resources.need`."""

        def needed(wildcards: Any, input: Any, attempt: int) -> Need:
            if attempt > 1 and (mistake := self.run.mistake()):
                raise InputError(mistake)  # more memory does not mend a wrong column
            if self.plan.scan and kind.startswith(("markers", "scan")):
                return self.plan.scan.need(kind)
            if isinstance(self.plan, CellPlan):
                return self.plan.need(kind, dict(wildcards.items()))
            if kind != "impute":
                return need(kind, workload(self.settings))
            sample = Path(input.sample)
            stored = sample.stat().st_size if sample.is_file() else 0
            chains = int(wildcards.last) - int(wildcards.first) + 1
            work = workload(self.settings, wildcards.analysis, stored)
            return need(kind, replace(work, chains=chains))

        return {
            "mem_mb": lambda w, input, attempt: needed(w, input, attempt).memory(w, attempt),
            "runtime": lambda w, input, attempt: needed(w, input, attempt).runtime(w, attempt),
        }

    def _stored(self, path: Path) -> str:
        return f"{self.output}/{path.relative_to(self.settings.output).as_posix()}"

    def _check(self) -> None:
        plan, paths = self.plan, self.settings.cohort.paths
        names = [*self.tables, REPORT, *REPORT_FOLDERS, *[WORKBOOK] * self.settings.has_cells]
        check_output_folder(self.settings.output, names, paths)
        for path in plan.needed():
            if path.exists() and not is_zipfile(path):
                path.unlink()  # cut short, and Snakemake would take it for done
        readers = plan.jobs().intersection(plan.readers)
        is_read = all(plan.path(job).exists() for job in readers)
        if not is_read and (plan.data.synthetic is None or plan.data.synthetic.exists()):
            plan.data.check_headers()

    def _stamp(self, rule: str, is_stale: bool, first_result: str) -> str:
        """An input that is newer than the rule's results if they are not those of this config.

        Results have fixed names, so their paths cannot tell Snakemake.
        """
        key, output = self.plan.keys[rule], self.settings.output
        stamp = _own_file(output).with_suffix(f".{rule}")
        is_known = stamp.exists() and stamp.read_bytes().startswith(key.encode())
        # Results that a storage plugin keeps are not here to see, and only the stamp knows them.
        if not is_known or (is_stale and (output / first_result).exists()):
            stamp.write_bytes(f"{key} {time.time_ns()}".encode())
        if not is_stale:
            os.utime(stamp, (0, 0))
        return stamp.as_posix()


def threads_within_allocation(wanted: int, cores: Callable[[], int]) -> int:
    """Inside a Slurm job Snakemake may see the whole node, so each job claims a share of that."""
    return -(-cores() // allocated) if (allocated := _allocated()) else wanted


def _allocated() -> int:
    return int(os.environ.get("SLURM_CPUS_PER_TASK", 0)) if "SLURM_STEP_ID" in os.environ else 0


def as_json(value: Any) -> Callable[[Any], str]:
    """As a function, since Snakemake would read the braces of a text as wildcards."""
    return lambda wildcards: _argument(json.dumps(value(wildcards) if callable(value) else value))


def _argument(text: str) -> str:
    """The text, or else @FILE. A cluster job evaluates its `params` anew, so has the file too."""
    if len(text) <= _LONGEST_ARGUMENT:
        return text
    path = _own_file(text.encode()).with_suffix(".json")
    if not path.exists():
        write_text(path, text)
    return f"@{path.as_posix()}"


def declared(path: Path) -> str:
    """A path as rules name it: relative if it can be, and through a link if it must be."""
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    for part in (path, *path.parents):
        if _RESERVED.search(part.name):
            link = _own_file(part.absolute())
            with suppress(FileExistsError):
                link.symlink_to(part.absolute())
            return (link / path.relative_to(part)).as_posix()
    return path.as_posix()


def _own_file(subject: Path | bytes) -> Path:
    folder = Path(".snakemake", "supercohort")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / hashlib.sha256(bytes(subject)).hexdigest()[:16]
