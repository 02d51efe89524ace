"""The plan in Snakemake's terms: what the directives of the rules call."""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from supercohort.errors import InputError
from supercohort.estimators.plan import first_imputed
from supercohort.storage.atomic import write_text
from supercohort.storage.full_disk import no_room
from supercohort.storage.layout import ESTIMATES, REPORT, REPORT_FILES
from supercohort.storage.results import check_output_folder
from supercohort.study.output import table_files
from supercohort.workflow.batches import Batch, plan_batches
from supercohort.workflow.config import GROUP, own_file, study_settings
from supercohort.workflow.handlers import StudyHandlers
from supercohort.workflow.plan import Plan
from supercohort.workflow.resources import Need

# Snakemake reads these as wildcards or path variables, and has no way to escape them.
_RESERVED = re.compile(r"[{}<>\n]|^\s|\s$")
_LONGEST_ARGUMENT = 30_000  # Linux refuses one of 128 KiB, which a list of markers can reach
_READ_THE_CONFIG = (
    "read",
    "clean",
    "auxiliary",
    "scan_cohort",
    "scan_results",
    "cell",
    "pool",
    "report",
)
# Their errors are the whole study's. Any other rule's may leave just one of several cells empty.
_MUST_SUCCEED = ("read", "check", "markers", "scan", "scan_results", "cell", "pool", "report")


class WorkflowStudy:
    """A study's plan and its batches. A Snakefile makes one, whenever it is read."""

    def __init__(self, config: Mapping[str, Any], config_files: Sequence[str | Path]) -> None:
        try:
            self.plan = Plan(study_settings(config, config_files))
            self.settings = settings = self.plan.settings
            self.run, self.tables = StudyHandlers(self.plan), table_files(settings)
            check_output_folder(
                settings.output, [*self.tables, *REPORT_FILES], settings.cohort.paths
            )
            self.batches = plan_batches(self.plan)
            self.output = declared(settings.output)
            self.data = [declared(path) for path in settings.cohort.paths]
            self.file_readers = (
                ("read", "markers") if settings.has_cells else ("clean", "auxiliary", "markers")
            )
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

    def batch_name(self, rule: str) -> str:
        """A rule with just one job needs no wildcard, and so can be named as a target."""
        batches = self.batches.get(rule, [])
        is_plain = len(batches) == 1 and (
            rule in self.plan.results or not _lacks_inputs(batches[0])
        )
        return batches[0].path.stem if is_plain else "{batch}"

    def batch_pattern(self, rule: str) -> str:
        """Match the batches that the rule may make.

        Snakemake repeats every job whose input it makes. So the pattern leaves out a stored batch
        whose input is yet to be made: its keys say that it would come out the same.
        """
        kept = (batch.path.stem for batch in self.batches.get(rule, ()) if _lacks_inputs(batch))
        return "".join(rf"(?!{name}\.)" for name in kept) + "[0-9a-f-]+"

    def inputs(self, rule: str, wildcards: Any) -> list[tuple[str, str]]:
        """Return each file that a job reads, after the rule that writes it."""
        return [(b.rule, self.declared(b.path)) for b in self._batch(rule, wildcards).inputs]

    def stored_work(self) -> list[str]:
        """Return the files of this config's stages that exist."""
        stages = (own for rule, own in self.batches.items() if rule not in self.plan.results)
        return [self.declared(b.path) for own in stages for b in own if b.path.exists()]

    def tasks(self, rule: str) -> Callable[[Any, int], str]:
        """Return a function that gives a job its tasks, as `supercohort.jobs.tasks` reads them."""

        # Snakemake does not record a parameter that takes `threads`. Recording one would cost it an
        # import of pandas, and the keys already tell what has changed.
        def of_job(wildcards: Any, threads: int) -> str:
            keys = self._batch(rule, wildcards).keys
            job: dict[str, Any] = {"tasks": {key: self.plan.tasks[key].arguments for key in keys}}
            if rule in _READ_THE_CONFIG:
                job["study"] = self.settings.model_dump(mode="json", exclude_defaults=True)
            job["may_fail"] = self.settings.has_cells and rule not in _MUST_SUCCEED
            return as_argument(job)

        return of_job

    def resources(self, rule: str) -> dict[str, Any]:
        def needed(wildcards: Any, attempt: int) -> Need:
            if attempt > 1 and (mistake := self.run.mistake()):
                raise InputError(mistake)  # more memory does not mend a wrong column
            return self._batch(rule, wildcards).need

        return {
            "mem_mb": lambda wildcards, attempt: needed(wildcards, attempt).memory(attempt),
            "runtime": lambda wildcards, attempt: needed(wildcards, attempt).runtime(attempt),
        }

    def submission(self, rule: str, stages: Sequence[str]) -> str:
        """Name the rule's group on a cluster, where a queue costs more than a short job does.

        The stages before the chains share one submission, and those after them another, as far as
        each has a single job. `supercohort run` puts all of a small study into one.
        """

        def is_short(stage: str) -> bool:
            return len(self.batches.get(stage, ())) <= 1 and stage not in ("impute", "scan")

        if rule in takewhile(is_short, stages):
            name = "prepare"
        elif rule in takewhile(is_short, ("pool", *reversed(stages))):
            name = "finish"
        else:
            chains = (
                "chains" if self.settings.has_cells else f"chains_{first_imputed(self.settings)}"
            )
            name = {"supersample": "draws", "impute": chains, "cell": "cells"}.get(rule, rule)
        return os.environ.get(GROUP, name)

    def declared(self, path: Path) -> str:
        return f"{self.output}/{path.relative_to(self.settings.output).as_posix()}"

    def _batch(self, rule: str, wildcards: Any) -> Batch:
        for batch in self.batches.get(rule, ()):
            if wildcards.get("batch") in (None, batch.path.stem):
                return batch
        # A cluster job reads the config anew, and must not store under an earlier name.
        raise InputError("The config, the data or the code changed during the run.")

    def _stamp(self, rule: str, is_stale: bool, first_result: str) -> str:
        """An input that is newer than the rule's results if they are not those of this config.

        Results have fixed names, so their paths cannot tell Snakemake.
        """
        key, output = self.plan.results[rule], self.settings.output
        stamp = own_file(output).with_suffix(f".{rule}")
        is_known = stamp.exists() and stamp.read_bytes().startswith(key.encode())
        # Results that a storage plugin keeps are not here to see, and only the stamp knows them.
        if not is_known or (is_stale and (output / first_result).exists()):
            stamp.write_bytes(f"{key} {time.time_ns()}".encode())
        if not is_stale:
            os.utime(stamp, (0, 0))
        return stamp.as_posix()


def _lacks_inputs(batch: Batch) -> bool:
    return batch.path.exists() and not all(each.path.exists() for each in batch.inputs)


def script(rule: str) -> Callable[[Any, int], list[str]]:
    """Return a function that gives the start of a job's command."""
    python = [sys.executable, "-P", "-m", "supercohort.jobs"]  # -P keeps out the working folder
    return lambda wildcards, threads: [*python, str(min(threads, _allocated() or threads)), rule]


def threads_within_allocation(wanted: int, cores: Callable[[], int]) -> int:
    """Inside a Slurm job Snakemake may see the whole node, so each job claims a share of that."""
    return -(-cores() // allocated) if (allocated := _allocated()) else wanted


def _allocated() -> int:
    return int(os.environ.get("SLURM_CPUS_PER_TASK", 0)) if "SLURM_STEP_ID" in os.environ else 0


def as_argument(value: Any) -> str:
    """Return JSON, or else @FILE. A cluster job evaluates its `params` anew, and writes it too."""
    text = json.dumps(value)
    if len(text) <= _LONGEST_ARGUMENT:
        return text
    path = own_file(text.encode()).with_suffix(".json")
    if not path.exists():
        write_text(path, text)
    return f"@{path.as_posix()}"


def declared(path: Path) -> str:
    """A path as rules name it: relative if it can be, and through a link if it must be."""
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    for part in (path, *path.parents):
        if _RESERVED.search(part.name):
            link = own_file(part.absolute())
            with suppress(FileExistsError):
                link.symlink_to(part.absolute())
            return (link / path.relative_to(part)).as_posix()
    return path.as_posix()
