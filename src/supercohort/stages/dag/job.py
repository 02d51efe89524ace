"""A job: what it reads, what it is told, and a key that changes whenever its result might."""

import hashlib
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from supercohort.stages.checksums import checksum
from supercohort.stages.digest import source_digest
from supercohort.stages.layout import ESTIMATES, MANIFEST, Layout
from supercohort.stages.storage import stored_key

# The arguments of a stage's `run` that are other jobs' records. None is left out.
Inputs = dict[str, "Job | dict[str, Job] | None"]


@dataclass(frozen=True, eq=False)
class Job:
    name: str  # the stage, then its wildcards: "impute/mice_all/3"
    inputs: Inputs = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # the other arguments of `run`
    # Stands for the options in the key, where they hold more than the result depends on.
    keyed_by: Any = None
    also_reads: tuple["Job", ...] = ()  # already covered by the key
    files: tuple[Path, ...] = ()  # the user's
    writes: tuple[Path, ...] = ()  # beside its record

    @property
    def stage(self) -> str:
        return self.name.partition("/")[0]

    @cached_property
    def key(self) -> str:
        options = self.options if self.keyed_by is None else self.keyed_by
        recipe = [_code(self.stage), _references(self.inputs), options]
        return hashlib.sha256(json.dumps(recipe).encode()).hexdigest()[:16]

    def named_inputs(self) -> Iterator[tuple[str, list["Job"]]]:
        for name, given in self.inputs.items():
            if given is not None:
                yield name, [given] if isinstance(given, Job) else list(given.values())

    def is_current(self, layout: Layout) -> bool:
        whole = all(_is_intact(path) for path in self.writes)
        return whole and stored_key(layout.stored(self.name)) == self.key

    def is_stale(self, layout: Layout) -> bool:
        """Damaged, or made from something else. A missing intermediate waits until it is needed."""
        wanted = bool(self.writes) or layout.stored(self.name).exists()
        return wanted and not self.is_current(layout)

    def command(self, layout: Layout, threads: int) -> list[str]:
        description = {
            "name": self.name,
            "key": self.key,
            "output": str(layout.output),
            "threads": threads,
            "inputs": _references(self.inputs),
            "options": self.options,
        }
        # -P keeps the working folder off the import path.
        python = [sys.executable, "-P", "-m", "supercohort.stages"]
        return [*python, self.stage, json.dumps(description)]


def _is_intact(path: Path) -> bool:
    """The estimates must also be as written: a spreadsheet rounds what it saves."""
    if path.name != ESTIMATES:
        return path.exists()
    try:
        return checksum(path).encode() in path.with_name(MANIFEST).read_bytes()
    except OSError:
        return False


def _references(inputs: Any) -> Any:
    if isinstance(inputs, Job):
        return [inputs.name, inputs.key]
    return {name: _references(given) for name, given in inputs.items() if given is not None}


@cache
def _code(stage: str) -> list[str]:
    # A new NumPy or SciPy may round or draw differently, and one seed must fix every number.
    return [source_digest(f"supercohort.stages.{stage}"), *_library_versions()]


@cache
def _library_versions() -> tuple[str, ...]:
    return version("numpy"), version("scipy")
