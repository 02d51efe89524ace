"""Every task of a study, cell by cell, with what each one reads and the settings that it uses.

Several cells come from one read of the files, which changes with any new model or outcome. So a
cell's keys hold not the key of that read, but the cell's own settings and a digest of its people.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from supercohort.cells.grid import Cell, cell_seed, cell_settings
from supercohort.config.cleaning import portable
from supercohort.config.settings import Settings
from supercohort.core.scan import BLOCK
from supercohort.estimators import plan as analyses
from supercohort.jobs.records import subgroup_part
from supercohort.sampling.designs import DESIGNS
from supercohort.storage.layout import WORK
from supercohort.workflow.data import Data
from supercohort.workflow.data_facts import facts_of_cells, facts_of_scan, membership_settings
from supercohort.workflow.keys import code_key, key_of
from supercohort.workflow.resources import Workload, need
from supercohort.workflow.tasks import Key, Task
from supercohort.workflow.workload import workload


@dataclass(frozen=True)
class _Cohort:
    """The clean cohort of one outcome and model, which its subgroups and lags share."""

    settings: Settings
    cleaned: Key
    auxiliary: Key | None
    work: Workload
    # Digests of it without the other outcomes' cases, which the draws and the chains do not use.
    for_draws: str
    for_chains: str


class Plan:
    def __init__(self, settings: Settings) -> None:
        analyses.check_plan(settings)
        self.folder, self.tasks = settings.output / WORK, dict[str, Task]()
        name = getattr(settings.cohort.file, "name", None)
        self.example = self.folder / "example" / f"{key_of([code_key('example'), name])}.npz"
        self.data = Data(settings, self.example)
        self.settings, self._facts = facts_of_cells(self.data, settings)
        self._workload = work = workload(self.settings)
        self._files = [self.data.identity, code_key("clean")]
        self._read = Key("")
        if settings.has_cells:
            also = [self._files, membership_settings(self.settings)]
            self._read = self._add("read", work, also, checksums=self.data.checksums)
        self._cohorts = {cell: self._add_cohort(cell) for cell in self._facts if cell == cell.whole}
        parts = {
            "cells": [self._add_cell(cell) for cell in self._facts],
            "overview": self._read.part("overview") if self._read else None,
            "scanned": self._add_scan() if settings.scan else None,
        }
        work, checksums = replace(work, models=len(self._cohorts)), self.data.checksums
        pool = self._add("pool", work, portable(self.settings), parts=parts, checksums=checksums)
        checks = {key for key, task in self.tasks.items() if task.rule == "check"}
        self.tasks[pool] = replace(self.tasks[pool], reads=self.tasks[pool].reads | checks)
        cohorts = [self._people(cell) for cell in self._cohorts]
        report = self._add("report", work, parts=parts, pooled=pool, cohorts=cohorts)
        self.results = {"pool": str(pool), "report": str(report)}  # the keys of the last two tasks

    def _add(self, rule: str, work: Workload, also: Any = None, **arguments: Any) -> Key:
        """Tasks with equal keys are one task, so cells share what they have in common."""
        key, task = Task.keyed(rule, need(rule, work), arguments, also)
        self.tasks.setdefault(key, task)
        return key

    def _add_cohort(self, cell: Cell) -> _Cohort:
        study, facts = self.settings, self._facts[cell]
        own = cell_settings(study, cell)
        work = workload(own)
        # With `outcomes`, the cut points and SDs are those of the subcohort alone.
        source = [self._files, bool(study.outcomes), facts.members, facts.sample]
        cleaning = portable(own.cleaning.as_used(with_auxiliary=False))
        reading: dict[str, Any] = {
            "cell": vars(cell),
            "columns": None,
            "checksums": self.data.checksums,
        }
        if self._read:
            reading |= {"columns": self._read.part("columns", "read"), "checksums": []}
        cleaned = self._add("clean", work, [source, cleaning, facts.other_cases], **reading)
        auxiliary, with_auxiliary = None, cleaning
        if own.imputation.auxiliary:
            with_auxiliary = portable(own.cleaning.as_used(with_auxiliary=True))
            auxiliary = self._add("auxiliary", work, with_auxiliary, cleaned=cleaned, **reading)
        # In a study of several cells, an analysis that one of them cannot support is left empty.
        names = [] if study.has_cells else [e.name for e in analyses.estimators(own) if e.check]
        if own.risk or not study.has_cells:
            risk = own.risk and own.risk.model_dump(mode="json")
            self._add("check", work, cleaned=cleaned, analyses=sorted(names), risk=risk)
        digests = key_of([source, cleaning]), key_of([source, with_auxiliary])
        return _Cohort(own, cleaned, auxiliary, work, *digests)

    def _people(
        self, cell: Cell, auxiliary: bool = True, part: str | None = None
    ) -> dict[str, Any]:
        """Return the fields of a `CellSource`. `part` is a digest of all that is used of it."""
        cohort, members = self._cohorts[cell.whole], self._facts[cell].members
        subgroup = self._read.part(subgroup_part(cell.subgroup), members)
        return {
            "cleaned": Key(cohort.cleaned, part),
            "auxiliary": Key(cohort.auxiliary, part) if cohort.auxiliary and auxiliary else None,
            "subgroup": subgroup if cell.is_subgroup else None,
            "lag": cell.lag,
            "is_one_of_several": self.settings.has_cells,
        }

    def _add_cell(self, cell: Cell) -> Key:
        study, cohort, people = self.settings, self._cohorts[cell.whole], self._people(cell)
        own = cohort.settings if cell == cell.whole else cell_settings(study, cell)
        rows = math.ceil(cohort.work.sample_rows * self._facts[cell].share)
        work, ties, seed = (
            replace(cohort.work, sample_rows=rows),
            own.model.ties,
            cell_seed(study, cell),
        )
        estimators, samplers = analyses.estimators(own), analyses.samplers(own)
        predicted = None
        if any(each.needs_predicted_influence for each in estimators) or any(
            analyses.weighting(own, sampler)[1] for sampler in samplers
        ):
            predicted = self._add("predict", work, people=people, ties=ties, seed=seed)
        drawn = {sampler: self._add_sample(cell, work, sampler, predicted) for sampler in samplers}
        chains = {
            name: self._add_chains(cell, work, drawn[each.sampler][1], *each)
            for name, each in analyses.imputed_analyses(own).items()
        }
        direct = {
            each.name: self._add(
                "direct",
                work,
                people=self._people(cell, auxiliary=False),
                predicted=predicted if each.needs_predicted_influence else None,
                analysis=each.name,
                ties=ties,
            )
            for each in estimators
            if not (each.imputes or each.is_reference)
        }
        stored = {
            "supersamples": {sampler: supersample for sampler, (supersample, _) in drawn.items()},
            "samples": {sampler: Key(sample) for sampler, (_, sample) in drawn.items()},
            "chains": chains,
            "analyses": direct,
            "reference": self._add("efficient", work, people=people, ties=ties),
        }
        # Its messages name the config's keys.
        names = [bool(study.models), repr(study.outcomes.get(cell.outcome))]
        also = [names, portable(own.model_copy(update={"variables": {}, "scan": None}))]
        return self._add("cell", work, also, people=people, stored=stored, cell=vars(cell))

    def _add_sample(
        self, cell: Cell, work: Workload, method: str, predicted: Key | None
    ) -> tuple[Key, Key]:
        """Return the supersample, and the weighted sample that the chains read."""
        cohort, seed = self._cohorts[cell.whole], cell_seed(self.settings, cell)
        own, design = cohort.settings, DESIGNS[method]
        people, submodel = self._people(cell, auxiliary=False, part=cohort.for_draws), None
        if design.uses_influence:
            submodel = self._add("submodel", work, people=people, ties=own.model.ties, seed=seed)
        size = None if design.takes_everyone else own.supersample.size
        supersample = self._add(
            "supersample",
            work,
            people=people,
            submodel=submodel,
            method=method,
            size=size,
            seed=seed,
        )
        weights, on_full_model = analyses.weighting(own, method)
        sample = self._add(
            "calibrate",
            work,
            people=self._people(cell, auxiliary=False),
            submodel=submodel,
            supersample=supersample,
            predicted=predicted if on_full_model else None,
            weights=weights,
        )
        if cohort.auxiliary:
            sample = self._add("gather", work, sample=sample, people=self._people(cell))
        # A new outcome changes only parts of the sample that the chains do not use.
        code = [
            code_key(rule)
            for rule in ("calibrate", "gather", "auxiliary", *["predict"] * on_full_model)
        ]
        return supersample, Key(sample, [supersample, cohort.for_chains, weights, code])

    def _add_chains(
        self, cell: Cell, work: Workload, sample: Key, imputer: str, method: str
    ) -> list[Key]:
        own = self._cohorts[cell.whole].settings
        if not DESIGNS[method].takes_everyone:
            work = replace(work, sample_rows=min(work.sample_rows, work.supersampled_rows))
        options, seed = vars(analyses.chain_options(own, imputer)), cell_seed(self.settings, cell)
        arguments = {"sample": sample, "options": options, "seed": seed}
        key, task = Task.keyed("impute", need("impute", work), arguments, None)
        chains = [Key(f"{key}-{number}") for number in range(1, own.imputation.chains + 1)]
        for number, chain in enumerate(chains, 1):
            self.tasks[chain] = Task(
                task.rule, arguments | {"number": number}, task.reads, task.need
            )
        return chains

    def _add_scan(self) -> Key:
        study, facts = self.settings, facts_of_scan(self.data, self.settings)
        work = replace(self._workload, markers=facts["count"])
        markers = self._add(
            "markers", work, self._files, settings=facts["markers"], checksums=self.data.checksums
        )
        blocks = []
        for cell in self._facts:
            # Any other outcome's cases may have the markers, and all share the markers' units.
            columns = self._read.part("columns", self._facts[cell.whole].outcomes)
            people = self._add(
                "scan_cohort",
                work,
                people=self._people(cell, auxiliary=False),
                columns=columns if study.outcomes else None,
                cell=vars(cell),
            )
            settings, numbers = facts["fits"][cell.model], range(math.ceil(facts["count"] / BLOCK))
            parts = (markers.part(number) for number in numbers)
            blocks.append(
                [
                    self._add("scan", work, people=people, markers=own, settings=settings)
                    for own in parts
                ]
            )
        return self._add("scan_results", work, cells=list(map(vars, self._facts)), blocks=blocks)
