"""The plan of a study of several cells.

Every cell comes from one read of the files, which changes with any new model or outcome. So a
cell's keys hold not that read's key, but the cell's own settings and a digest of its people.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from supercohort.cells.grid import Cell, cell_settings
from supercohort.config import plan as analyses
from supercohort.config.cleaning import portable
from supercohort.config.settings import Settings
from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula
from supercohort.workflow.batches import batch_files
from supercohort.workflow.digest import source_digest
from supercohort.workflow.keys import code_key, key_of
from supercohort.workflow.plan import Plan
from supercohort.workflow.resources import Need, need
from supercohort.workflow.scan_plan import ScanPlan
from supercohort.workflow.workload import workload

# What decides which cells there are, and who is in each.
_OF_PEOPLE = ("cohort", "variables", "design", "model", "outcomes", "models", "subgroups", "lags")


def make_plan(settings: Settings) -> Plan:
    return CellPlan(settings) if settings.has_cells else Plan(settings)


@dataclass(frozen=True)
class Job:
    """Of the first cell that needs it. Others with the same key share it."""

    folder: str  # under `work`: "clean", "impute/mice_all"
    cell: Cell
    files: list[Path]  # that it writes: one, or one for each batch of chains
    reads: dict[str, list[Path]]  # by the rule that writes them


class CellPlan(Plan):
    """The jobs of a cell are known by their keys, which are the rules' wildcards."""

    readers = ()  # the glance has read the files

    def _fill(self, settings: Settings) -> None:
        facts = self._glance(settings)
        if facts["sample_alone"]:
            self.settings = settings = analyses.for_sample_alone(settings)
        self._facts = {Cell(*each["cell"]): each for each in facts["cells"]}
        self._jobs: dict[str, Job] = {}
        self.cleaned: dict[Cell, Path] = {}  # of each outcome and model
        self._add_study("read", self.files, _of_people(settings))
        self.findings = [self._add_cell(cell) for cell in self._facts]
        if settings.scan:
            people = {cell: self._scanned_people(cell) for cell in self._facts}
            self.scan = ScanPlan(self, people, self.path("read"))
        made_from = self.keys["read"], list(self._jobs), self.keys.get("scan_results")
        self._add_study("pool", *made_from, portable(settings))
        self._add_study("report", self.keys["pool"])

    def _glance(self, settings: Settings) -> dict[str, Any]:
        def find() -> dict[str, Any]:
            # Imported here, so that a run with nothing to read does not wait for the readers.
            from supercohort.workflow.glance import glance

            return glance(settings, bool(synthetic and not synthetic.exists()))

        synthetic = self.data.synthetic
        question = [self.files, _of_people(settings), source_digest("supercohort.workflow.glance")]
        return self.data.recall(question, find)

    def _scanned_people(self, cell: Cell) -> list[Any]:
        """Any other outcome's cases may have the markers."""
        others = [
            [portable(cell_settings(self.settings, other))["cohort"], self._facts[other]["members"]]
            for other in self.cleaned
            if other.model == cell.model and other != cell.whole
        ]
        return [self.cleaned[cell.whole].stem, others, self._facts[cell]["members"], cell.lag]

    def _add_study(self, rule: str, *recipe: Any) -> None:
        self.keys[rule] = key_of([code_key(f"study.{rule}"), recipe])

    def _add_cell(self, cell: Cell) -> Path:
        study, own = self.settings, cell_settings(self.settings, cell)
        facts, whole = self._facts[cell], self._facts[cell.whole]
        # With `outcomes`, the cut points and SDs are those of the subcohort alone.
        source = [self.files, code_key("study.clean"), bool(study.outcomes), whole["members"]]
        source.append(whole["sample"])
        if study.design.nested:  # every outcome's sets bear on a control's chance
            source.append(list(portable(study).get("outcomes", {}).values()))
        cleaning = portable(own.cleaning.narrowed(with_auxiliary=True))
        people = [source, cell.subgroup, cell.lag, facts["members"]]
        reads = {"read": [self.path("read")]}
        cleaned = self._job("clean", cell.whole, reads, source, cleaning, whole["other_cases"])
        self.cleaned[cell.whole] = cleaned[0]
        reads = reads | {"clean": cleaned}
        draws = {}
        recipe: list[Any]
        for sampler in analyses.samplers(own):
            recipe = [people, _low_cost(own), own.model.ties, self.size(sampler), own.seed]
            draws[sampler] = self._job(f"supersample/{sampler}", cell, reads, recipe)
        chains = []
        for name, sampler in analyses.imputed_analyses(own).items():
            options = vars(analyses.chain_options(own, name.partition("_")[0]))
            recipe = [draws[sampler][0].stem, cleaning, analyses.weighting(own, sampler), options]
            chains += self._job(
                f"impute/{name}", cell, reads | {"supersample": draws[sampler]}, recipe
            )
        reads = reads | {"supersample": [path for (path,) in draws.values()], "impute": chains}
        # Its messages name the config's keys, and its tables the cell.
        named = [vars(cell), bool(study.models), repr(study.outcomes.get(cell.outcome))]
        rest = portable(own.model_copy(update={"variables": {}}))
        made_from = [cleaned[0].stem, sorted({path.parent.name for path in chains})]
        return self._job("cell", cell, reads, people, named, rest, made_from)[0]

    def _job(
        self, folder: str, cell: Cell, reads: dict[str, list[Path]], *recipe: Any
    ) -> list[Path]:
        rule, _, name = folder.partition("/")
        key = key_of([folder, code_key(f"study.{rule}"), recipe])
        if key not in self._jobs:
            files = [self.work / folder / f"{key}.npz"]
            if rule == "impute":
                place = self.work / folder / key
                files = batch_files(place, self.settings, name, len(self._facts))
            self._jobs[key], self.keys[f"{folder}/{key}"] = Job(folder, cell, files, reads), key
        return self._jobs[key].files

    def job(self, key: str) -> Job:
        if key not in self._jobs:  # a cluster job reads the config anew
            raise InputError("The config, the data or the code changed during the run.")
        return self._jobs[key]

    def unspared(self, rule: str) -> str:
        """A pattern for the rule's key.

        Snakemake repeats every job whose input it makes. So the pattern leaves out the stored
        records whose input is yet to be made: their keys say that they would come out the same.
        """
        spared = [
            f"{key}/{path.stem}" if rule == "impute" else key
            for key, job in self._jobs.items()
            if job.folder.partition("/")[0] == rule
            if not all(path.exists() for paths in job.reads.values() for path in paths)
            for path in filter(Path.exists, job.files)
        ]
        return (rf"(?!(?:{'|'.join(spared)})\.)" if spared else "") + "[0-9a-f]+"

    def jobs(self, last: str = "report") -> set[str]:
        return self.keys.keys() - {"example"}

    def needed(self) -> set[Path]:
        shared = {self.path(job) for job in self.keys if "/" not in job}
        return shared.union(*(job.files for job in self._jobs.values()), self._of_scan())

    def need(self, kind: str, wildcards: Mapping[str, str]) -> Need:
        """`kind` is one of those of `resources.need`."""
        if "key" not in wildcards:
            return self._need_of_all(kind)
        cell = self.job(wildcards["key"]).cell
        work = workload(cell_settings(self.settings, cell), wildcards.get("analysis"))
        work = replace(work, sample_rows=math.ceil(work.sample_rows * self._facts[cell]["share"]))
        if kind == "impute":  # which also weights its sample
            chains = int(wildcards["last"]) - int(wildcards["first"]) + 1
            return need(kind, replace(work, chains=chains)) + need("cohort", work)
        return need("efficient", work) + need(kind, work) if kind == "pool" else need(kind, work)

    def _need_of_all(self, kind: str) -> Need:
        """Of a job that holds something of every outcome and model."""
        work, count = workload(self.settings), len(self.cleaned)
        once, each = need(kind, work), need("cohort" if kind == "clean" else "chains", work)
        return once + Need(each.megabytes * (1 if kind == "clean" else count), each.seconds * count)

    def seconds_to_do(self) -> dict[str, list[float]]:
        """Of the jobs that are still to run, by the group that they are submitted in."""
        groups = {"clean": "prepare", "supersample": "draws", "impute": "chains", "cell": "cells"}
        kinds = {"supersample": "cohort", "cell": "pool"}
        seconds: dict[str, list[float]] = {}
        for key, job in self._jobs.items():
            rule, _, name = job.folder.partition("/")
            for path in (path for path in job.files if not path.exists()):
                wildcards = {"key": key}
                if rule == "impute":
                    first, last = path.stem.split("-")
                    wildcards |= {"analysis": name, "first": first, "last": last}
                own = self.need(kinds.get(rule, rule), wildcards)
                seconds.setdefault(groups[rule], []).append(own.seconds)
        return seconds


def _of_people(settings: Settings) -> list[Any]:
    values = portable(settings)
    return [
        portable(settings.cleaning),
        analyses.may_be_sample(settings),
        *map(values.get, _OF_PEOPLE),
    ]


def _low_cost(own: Settings) -> list[Any]:
    """What a draw rests on. Models that differ only in their expensive terms share it."""
    formula, expensive = parse_formula(own.model.formula), set(own.design.expensive)
    terms = [
        [piece.label for piece in term]
        for term in formula.terms
        if expensive.isdisjoint(piece.variable for piece in term)
    ]
    cleaning = portable(own.cleaning.narrowed(with_auxiliary=False))
    # Matching variables join a nested sample's submodel according to the whole formula.
    return [cleaning] if own.design.nested else [cleaning | {"formula": terms}, formula.strata]
