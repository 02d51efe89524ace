"""The scan's part of a plan: a job for each block of markers, in each cell."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from supercohort.cells.grid import Cell
from supercohort.config.cleaning import portable
from supercohort.core.scan import BLOCK
from supercohort.errors import InputError
from supercohort.workflow.digest import source_digest
from supercohort.workflow.keys import code_key, key_of
from supercohort.workflow.resources import Need, need
from supercohort.workflow.workload import workload

if TYPE_CHECKING:
    from supercohort.workflow.plan import Plan

_BLOCK_COPIES = 4
_SECONDS_PER_VALUE = 3e-6  # to read it, or to fit it


class ScanPlan:
    """It adds its keys to the plan's."""

    def __init__(self, plan: "Plan", people: Mapping[Cell, Any], source: Path) -> None:
        """`people` is what each cell's cohort rests on, and `source` the record it is made from."""
        self._plan, self.source, work = plan, source, plan.work
        facts = self._glance()
        self.markers: dict[str, Any] = facts["markers"]
        self._count: int = facts["count"]
        numbers = range(1, math.ceil(self._count / BLOCK) + 1)
        read = plan.keys["markers"] = key_of([code_key("scan.markers"), plan.files, self.markers])
        self.blocks = [work / "markers" / read / f"{number}.npz" for number in numbers]
        self.parts: list[Path] = []  # cell by cell
        self._cells: dict[str, Cell] = {}  # by the key of their cohort
        self._fits: dict[str, tuple[Path, dict[str, Any]]] = {}
        self.cells = list(people)
        for cell, recipe in people.items():
            settings = facts["fits"][cell.model]
            cohort = key_of([code_key("scan.cohort"), recipe])
            fit = key_of([code_key("scan.fit"), cohort, read, settings])
            plan.keys |= {f"scan_cohort/{cohort}": cohort, f"scan/{fit}": fit}
            self._cells.setdefault(cohort, cell)
            self._fits[fit] = self._cohort(cohort), settings
            self.parts += (work / "scan" / fit / f"{number}.npz" for number in numbers)
        fits = [[vars(cell) for cell in people], [path.parent.name for path in self.parts]]
        plan.keys["scan_results"] = key_of([code_key("scan.gather"), plan.settings.has_cells, fits])

    def _glance(self) -> dict[str, Any]:
        def find() -> dict[str, Any]:
            # Imported here, so that a run with nothing to read does not wait for the readers.
            from supercohort.workflow.glance import glance_at_scan

            return glance_at_scan(plan.settings, bool(synthetic and not synthetic.exists()))

        plan, synthetic = self._plan, self._plan.data.synthetic
        question = [
            plan.files,
            portable(plan.settings),
            source_digest("supercohort.workflow.glance"),
        ]
        return plan.data.recall(question, find)

    def _cohort(self, key: str) -> Path:
        return self._plan.work / "scan_cohort" / f"{key}.npz"

    def cell(self, key: str) -> Cell:
        return self._cells[self._known(key)]

    def cohort(self, key: str) -> Path:
        """Of the fits with this key, like the next."""
        return self._fits[self._known(key)][0]

    def settings(self, key: str) -> dict[str, Any]:
        return self._fits[self._known(key)][1]

    def _known(self, key: str) -> str:
        if key not in self._cells and key not in self._fits:  # a cluster job reads the config anew
            raise InputError("The config, the data or the code changed during the run.")
        return key

    def unspared(self) -> str:
        """A pattern for the key of `scan_cohort`, as `CellPlan.unspared` gives for its rules."""
        stored = (key for key in self._cells if self._cohort(key).exists())
        spared = "" if self.source.exists() else "".join(f"(?!{key})" for key in stored)
        return f"{spared}[0-9a-f]+"

    def needed(self) -> set[Path]:
        shared = map(self._plan.path, ("markers", "scan_results"))
        return {*shared, *self.blocks, *self.parts, *map(self._cohort, self._cells)}

    def need(self, rule: str) -> Need:
        settings = self._plan.settings
        work = workload(settings)
        rows = work.sample_rows if settings.cohort.size is None else work.cohort_rows
        values = rows * min(self._count, BLOCK)
        block = Need(values * 8 * _BLOCK_COPIES / 1e6, values * _SECONDS_PER_VALUE)
        if rule == "markers":
            return need("clean", work) + Need(block.megabytes, block.seconds * len(self.blocks))
        if rule == "scan":
            return need("efficient", work) + block
        return need("clean" if rule == "scan_cohort" else "cohort", work)

    def seconds_to_do(self) -> dict[str, list[float]]:
        """Of the fits that are still to run, under the group that they are submitted in."""
        count = sum(not path.exists() for path in self.parts)
        return {"scan": [self.need("scan").seconds] * count} if count else {}
