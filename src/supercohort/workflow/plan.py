"""Where each job's result is stored: under a key that changes whenever the result might.

A key is a digest of the job's settings, its source and its inputs' keys. So a changed setting is a
path that does not exist yet, and an earlier one is a path that still does.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from supercohort.cells.grid import whole_cells
from supercohort.config import plan as analyses
from supercohort.config.cleaning import portable
from supercohort.config.settings import Settings
from supercohort.sampling.designs import DESIGNS
from supercohort.storage.layout import WORK
from supercohort.workflow.batches import batch_files
from supercohort.workflow.data import Data
from supercohort.workflow.keys import code_key, key_of
from supercohort.workflow.scan_plan import ScanPlan


class Plan:
    """A job is named by its rule and its wildcard: "clean", "impute/mice_all"."""

    readers: tuple[str, ...] = ("clean", "auxiliary", "check")  # the jobs that vouch for headers

    def __init__(self, settings: Settings) -> None:
        self.settings, self.work = settings, settings.output / WORK
        self.keys: dict[str, str] = {}
        self._reads: dict[str, list[str]] = {}
        self._add("example", [], getattr(settings.cohort.file, "name", None))
        self.data = Data(settings, self.path("example"))
        self.batches: dict[str, list[Path]] = {}
        self.scan: ScanPlan | None = None
        self._fill(settings)

    def _fill(self, settings: Settings) -> None:
        if analyses.may_be_sample(settings) and self.data.holds_only_sample():
            self.settings = settings = analyses.for_sample_alone(settings)
        self._add_jobs(settings)
        self.batches = {
            name: batch_files(
                self.work / f"impute/{name}" / self.keys[f"impute/{name}"], settings, name
            )
            for name in analyses.imputed_analyses(settings)
        }

    def _add_jobs(self, settings: Settings) -> None:
        add, ties, seed = self._add, settings.model.ties, settings.seed
        auxiliary = ["auxiliary"] * bool(settings.imputation.auxiliary)
        direct, imputed = analyses.direct_analyses(settings), analyses.imputed_analyses(settings)
        add("clean", [], self.files, self.cleaning(with_auxiliary=False))
        add("auxiliary", ["clean"], self.cleaning(with_auxiliary=True))
        # Its record also stands for the check of the headers, which covers unused variables too.
        named = {name: variable.batch for name, variable in settings.model_variables.items()}
        add("check", ["clean"], sorted(direct), self.risk, named)
        add("submodel", ["clean"], ties, seed)
        add("predict", ["clean", *auxiliary], ties, seed)
        add("efficient", ["clean", *auxiliary], ties)
        for name in direct:
            add(f"direct/{name}", ["clean", *["predict"] * (name == "raking")], ties)
        for sampler in analyses.samplers(settings):
            weights, full_model = analyses.weighting(settings, sampler)
            submodel = ["submodel"] * DESIGNS[sampler].uses_influence
            add(f"supersample/{sampler}", ["clean", *submodel], self.size(sampler), seed)
            add(
                f"calibrate/{sampler}",
                [f"supersample/{sampler}", *["predict"] * full_model],
                weights,
            )
            add(f"gather/{sampler}", [f"calibrate/{sampler}", "auxiliary"])
        for name, sampler in imputed.items():
            add(f"impute/{name}", [self.sample(sampler)], self.options(name), seed)
        fits = [*(f"direct/{name}" for name in direct), *(f"impute/{name}" for name in imputed)]
        if settings.scan:
            people = dict.fromkeys(whole_cells(settings), self.keys["clean"])
            self.scan = ScanPlan(self, people, self.path("clean"))
        add(
            "pool", ["check", "efficient", *fits], portable(settings), self.keys.get("scan_results")
        )
        add("report", ["pool"])

    def _add(self, job: str, reads: list[str], *settings: Any) -> None:
        recipe = [
            job,
            code_key(job.partition("/")[0]),
            [self.keys[name] for name in reads],
            settings,
        ]
        self.keys[job] = key_of(recipe)
        self._reads[job] = reads

    @property
    def files(self) -> list[list[str]]:
        names = [path.name for path in self.settings.cohort.paths]
        return [names, [checksum or self.keys["example"] for checksum in self.data.checksums]]

    def cleaning(self, with_auxiliary: bool) -> dict[str, Any]:
        return portable(self.settings.cleaning.narrowed(with_auxiliary))

    @property
    def risk(self) -> dict[str, Any] | None:
        return self.settings.risk.model_dump(mode="json") if self.settings.risk else None

    def size(self, sampler: str) -> int | dict[str, int] | None:
        return None if DESIGNS[sampler].takes_everyone else self.settings.supersample.size

    def options(self, analysis: str) -> dict[str, Any]:
        return asdict(analyses.chain_options(self.settings, analysis.partition("_")[0]))

    def sample(self, sampler: str) -> str:
        """The job whose result the chains read."""
        return f"{'gather' if self.settings.imputation.auxiliary else 'calibrate'}/{sampler}"

    def path(self, job: str) -> Path:
        return self.work / job / f"{self.keys[job]}.npz"

    def jobs(self, last: str = "report") -> set[str]:
        """That job and all that it needs."""
        return {last}.union(*map(self.jobs, self._reads[last]))

    def needed(self) -> set[Path]:
        """Every file under `work` that this config uses."""
        jobs = [job for job in ("example", *self.jobs()) if not job.startswith("impute/")]
        return set(map(self.path, jobs)).union(*self.batches.values(), self._of_scan())

    def _of_scan(self) -> set[Path]:
        return self.scan.needed() if self.scan else set()
