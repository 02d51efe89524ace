"""What the Snakefile of `select` calls: its tasks, and the start and end of a run."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from supercohort.config.cleaning import portable
from supercohort.config.selection import load_selection
from supercohort.config.settings import Settings
from supercohort.core.selection import Budget
from supercohort.errors import InputError
from supercohort.jobs.records import Selected
from supercohort.storage.checksums import checksum
from supercohort.storage.layout import ASSAY_LIST, SELECTION, WORK
from supercohort.storage.records import Records, stored_keys
from supercohort.workflow.config import CONFIG, as_typed, passed_path
from supercohort.workflow.handlers import Handlers
from supercohort.workflow.resources import Need, need
from supercohort.workflow.selection_summary import selection_summary
from supercohort.workflow.study import as_argument, declared
from supercohort.workflow.tasks import Key, Task
from supercohort.workflow.workload import workload


class SelectionPlan(Handlers):
    """Each of its rules has one task."""

    def __init__(self, config: Mapping[str, Any], files: Sequence[str | Path]) -> None:
        try:
            self._load(dict(as_typed(config, files)), files)
        except InputError as error:  # Snakemake would wrap it in a traceback
            sys.exit(f"Error: {error}")
        super().__init__(self.settings.output)
        self._tasks: dict[str, tuple[Key, Task]] = {}
        names, assays = [path.name for path in self.settings.cohort.paths], self.assays
        people = self._add("candidates", names, checksums=self.checksums, outcomes=self.outcomes)
        budget = self._add("budget", candidates=people, assays=assays)
        drawn = self._add("draw", candidates=people, assays=assays, seed=self.settings.seed)
        self._add("select", budget=budget, drawn=drawn if assays else None, assays=assays)

    def _load(self, config: dict[str, Any], files: Sequence[str | Path]) -> None:
        self.assays, top_up = config.pop("assays", None), config.pop("top_up", False)
        if self.assays is not None and not (type(self.assays) is int and self.assays > 0):
            raise InputError("assays should be a whole number above 0.")
        path = passed_path(CONFIG) or (Path(files[0]) if files else None)
        if path is None:
            raise InputError("Give the study with --configfile, or run `supercohort select`.")
        self._config = path.absolute()
        self._selection = load_selection(path, bool(top_up), config)
        self.settings = self._selection.settings
        self.outcomes = {name: portable(own) for name, own in self._selection.outcomes.items()}
        paths = self.settings.cohort.paths
        if self.settings.cohort.file is None:
            raise InputError("cohort.file is not set. Name the file that holds the cohort.")
        self.checksums = list(map(_checksum, paths))
        self.output, self.data = declared(self.settings.output), list(map(declared, paths))
        self.target = self.settings.output / _list_name(self.settings)

    def _add(self, rule: str, also: Any = None, **arguments: Any) -> Key:
        key, _ = self._tasks[rule] = Task.keyed(rule, Need(), arguments, also)
        if not stored_keys(self.path(rule)):
            self.path(rule).unlink(
                missing_ok=True
            )  # cut short, and Snakemake would take it for done
        return key

    def path(self, rule: str) -> Path:
        return self._output / WORK / SELECTION / rule / f"{self._tasks[rule][0]}.npz"

    def inputs(self, rule: str) -> list[str]:
        reads = self._tasks[rule][1].reads
        return [declared(self.path(own)) for own, (key, _) in self._tasks.items() if key in reads]

    def tasks(self, rule: str) -> Callable[[Any, int], str]:
        key, task = self._tasks[rule]
        return lambda wildcards, threads: as_argument({"tasks": {key: task.arguments}})

    def resources(self) -> dict[str, Any]:
        needed = need("read", workload(self.settings))
        return {
            "mem_mb": lambda wildcards, attempt: needed.memory(attempt),
            "runtime": lambda wildcards, attempt: needed.runtime(attempt),
        }

    def _summary(self) -> str:
        if not self.path("select").exists():  # the run was asked for an earlier rule
            return ""
        with Records(map(self.path, ("budget", "select"))) as records:
            budget = records.load(self._tasks["budget"][0], Budget)
            existed = records.load(self._tasks["select"][0], Selected).existed
        return selection_summary(
            self._selection, budget, self.assays, self.target, existed, self._config
        )


def _checksum(path: Path) -> str:
    try:
        return checksum(path)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Paths are relative to the config."
        ) from None


def _list_name(settings: Settings) -> str:
    """A list that adds to another is numbered after it, as that one must stay."""
    topped_up = settings.cohort.assay_list
    if topped_up is None and settings.design.subcohort != "selected":  # else pasted into the cohort
        return ASSAY_LIST
    stem = Path(ASSAY_LIST).stem
    numbered = topped_up and re.fullmatch(rf"{stem}_(\d+)", topped_up.stem)
    return f"{stem}_{int(numbered[1]) + 1 if numbered else 2}.csv"
