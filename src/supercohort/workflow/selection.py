"""What the Snakefile of `select` calls: keyed paths, and the start and end of a run."""

import atexit
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from supercohort.config.cleaning import portable
from supercohort.config.selection import load_selection
from supercohort.config.settings import Settings
from supercohort.core.selection import Budget
from supercohort.errors import InputError
from supercohort.jobs.records import Selected
from supercohort.storage.checksums import checksum
from supercohort.storage.layout import ASSAY_LIST, LOGS, SELECTION, WORK
from supercohort.storage.lock import locked
from supercohort.storage.records import load
from supercohort.workflow.config import CONFIG, as_typed, passed_path
from supercohort.workflow.keys import code_key, key_of
from supercohort.workflow.resources import need
from supercohort.workflow.selection_summary import selection_summary
from supercohort.workflow.study import declared
from supercohort.workflow.workload import workload


class SelectionPlan:
    declared = staticmethod(declared)

    def __init__(self, config: Mapping[str, Any], files: Sequence[str | Path]) -> None:
        self._lock, self._succeeded = ExitStack(), False
        try:
            self._load(dict(as_typed(config, files)), files)
        except InputError as error:  # Snakemake would wrap it in a traceback
            sys.exit(f"Error: {error}")
        names = [path.name for path in self.settings.cohort.paths]
        self._keys: dict[str, str] = {}
        candidates = self._add("candidates", names, self.checksums, self.outcomes)
        self._add("budget", candidates, self.assays)
        self._add("draw", candidates, self.assays, self.settings.seed)
        self._add("select")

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

    def _add(self, job: str, *recipe: Any) -> str:
        self._keys[job] = key_of([job, code_key(job), recipe])
        if (path := self._path(job)).exists() and not is_zipfile(path):
            path.unlink()  # cut short, and Snakemake would take it for done
        return self._keys[job]

    def _path(self, job: str) -> Path:
        return self.settings.output / WORK / SELECTION / job / f"{self._keys[job]}.npz"

    def keyed(self, job: str) -> str:
        return declared(self._path(job))

    def resources(self, like_rule: str) -> dict[str, Any]:
        def needed() -> Any:
            return need(like_rule, workload(self.settings))

        return {
            "mem_mb": lambda wildcards, attempt: needed().memory(attempt),
            "runtime": lambda wildcards, attempt: needed().runtime(attempt),
        }

    def start(self) -> None:
        """For `onstart`. Snakemake prints on after its handlers, so the answer waits till exit."""
        try:
            self._lock.enter_context(locked(self.settings.output))
        except InputError as error:
            sys.exit(f"Error: {error}")
        earlier = self._logs()
        atexit.register(lambda: self._summarise() if self._succeeded else self._explain(earlier))

    def succeed(self) -> None:
        self._succeeded = True

    def _summarise(self) -> None:
        if not self._path("select").exists():  # the run was asked for an earlier rule
            return
        budget, done = load(self._path("budget"), Budget), load(self._path("select"), Selected)
        text = selection_summary(
            self._selection, budget, self.assays, self.target, done.existed, self._config
        )
        print(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))

    def _explain(self, earlier: set[tuple[Path, int]]) -> None:
        texts = ("\n" + log.read_text("utf-8", "replace") for log, _ in self._logs() - earlier)
        mistake = max((text.partition("\nError: ")[2].strip() for text in texts), default="")
        logs = self.settings.output / LOGS / SELECTION
        print(f"Error: {mistake or f'A job failed or was stopped. See {logs}.'}", file=sys.stderr)

    def _logs(self) -> set[tuple[Path, int]]:
        logs = (self.settings.output / LOGS / SELECTION).glob("*.log")
        return {(log, log.stat().st_mtime_ns) for log in logs}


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
