"""All that the simulation's Snakefile needs to know, so that it holds no logic itself."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from supercohort.config.loading import merged
from supercohort.config.yaml_file import read_yaml
from supercohort.errors import InputError
from supercohort.estimators.registry import ESTIMATORS
from supercohort.sampling.designs import DESIGNS
from supercohort.simulation.study.batches import batch_files
from supercohort.simulation.study.experiments import Experiment
from supercohort.simulation.study.loading import home_folder, load_study
from supercohort.simulation.study.order import Order
from supercohort.workflow.digest import source_digest
from supercohort.workflow.resources import Need, Workload, replicates_need
from supercohort.workflow.workload import workload

_ROWS_OF_AN_EXAMPLE = 10_000


class Plan:
    """Its methods are Snakemake's functions of a batch's wildcards."""

    def __init__(self, path: Path, overrides: Mapping[str, Any], working_folder: Path) -> None:
        """`overrides` are those of Snakemake's --config."""
        config = merged(read_yaml(path), overrides)
        self.path, self.folder = path, home_folder(path, working_folder)
        self.study = load_study(config, path, self.folder)
        if {"{", "}"} & set(str(self.study.output)):
            raise InputError(f"output: Snakemake cannot use the braces in {self.study.output}.")
        self.config = json.dumps(config)
        self.code = source_digest("supercohort.simulation.batch_job")
        self.summary_code = source_digest("supercohort.simulation.summary_job")
        experiments = self.study.experiments.values()
        self.batches = [f for e in experiments for f in batch_files(self.study, e, self.code)]
        self._keys = sorted({key for experiment in experiments for key in experiment.tasks})

    @property
    def keys_pattern(self) -> str:
        """A stored batch with an analysis that has left the config is used but never remade."""
        key = f"(?:{'|'.join(self._keys)})"
        return f"{key}(?:-{key})*"

    @property
    def results(self) -> list[Path]:
        names = ["summary.csv", "summary.md", "failures.csv"]
        names += ["comparison.csv", "comparison.md"] if self.study.paper_tables else []
        plots = [self.study.plot(name) for name in self.study.experiments]
        return [self.study.output / name for name in names] + plots

    @property
    def stamp(self) -> Path:
        """A file that exists only while the summary is of this config, data and code."""
        text = "\n".join([self.config, self.summary_code, *map(str, self.batches)])
        return self.study.output / "batches" / f"{sha256(text.encode()).hexdigest()[:16]}.stamp"

    def order(self, wildcards: Any) -> str:
        return self._order(wildcards).to_json()

    def data_files(self, wildcards: Any) -> list[str]:
        return [str(path) for path in self._order(wildcards).source.files]

    def memory(self, wildcards: Any, attempt: int) -> int:
        return self._need(wildcards).memory(attempt=attempt)

    def runtime(self, wildcards: Any, attempt: int) -> int:
        return self._need(wildcards).runtime(attempt=attempt)

    def _order(self, wildcards: Any) -> Order:
        return self.study.experiments[wildcards.scenario].order(wildcards.analyses.split("-"))

    def _need(self, wildcards: Any) -> Need:
        experiment = self.study.experiments[wildcards.scenario]
        works = [_workload(experiment, key) for key in wildcards.analyses.split("-")]
        return replicates_need(works, int(wildcards.last) - int(wildcards.first) + 1)


def _workload(experiment: Experiment, key: str) -> Workload:
    task = experiment.tasks[key]
    settings = task.settings(experiment.settings)
    parts = ESTIMATORS[task.analysis].imputation
    if experiment.source.files:
        return workload(settings, task.analysis)
    scenario = experiment.source.generated or experiment.source.stress
    rows = scenario.cohort_size if scenario else _ROWS_OF_AN_EXAMPLE
    sample = rows
    if scenario and not (parts and DESIGNS[parts.sampler].takes_everyone):
        size = settings.supersample.size
        size = 3 * scenario.subcohort_size if size is None else size
        drawn = sum(size.values()) if isinstance(size, dict) else size
        sample = min(rows, scenario.cases + 2 * scenario.subcohort_size + drawn)
    biomarkers = len(settings.design.expensive)
    return Workload(
        cohort_rows=rows,
        sample_rows=sample,
        variables=biomarkers + 6,
        biomarkers=biomarkers,
        iterations=settings.imputation.iterations if parts else 0,
        chains=settings.imputation.chains if parts else 1,
    )
