"""The plan in Snakemake's terms: what the directives of each rule call."""

import hashlib
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.io import IOFile, ancient

from supercohort.errors import InputError
from supercohort.stages.dag.config import study_settings
from supercohort.stages.dag.job import Job
from supercohort.stages.dag.plan import Plan
from supercohort.stages.dag.results import check_output_folder
from supercohort.stages.dag.run import Run
from supercohort.stages.layout import Layout

# Snakemake reads these as wildcards or path variables, and has no way to escape them.
_RESERVED = re.compile(r"[{}<>\n]|^\s|\s$")
_BEFORE_THE_CHECK = ("example", "clean", "auxiliary", "check")


class Study:
    """A `name` is a job's, with wildcards: "impute/{analysis}/{chain}"."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        try:
            self.settings = study_settings(workflow, config)
            self.plan = Plan(self.settings)
            if workflow.is_main_process:
                self._check()
            self.run = Run(workflow, self.plan)
        except InputError as error:
            # Snakemake would wrap any ordinary exception in a traceback.
            sys.exit(f"Error: {error}")
        self._named = Layout(Path(_declared(self.settings.output)))
        self._files = {path: _declared(path) for path in self.settings.cohort.paths}

    def inputs(self, name: str) -> Callable[[Any], dict[str, Any]]:
        return lambda wildcards: self._inputs(self._job(name, wildcards))

    def command(self, name: str) -> Callable[[Any, int], list[str]]:
        # Snakemake does not track a parameter that takes `threads`. The job's key does that.
        return lambda wildcards, threads: self._job(name, wildcards).command(
            self.plan.layout, threads
        )

    def stored(self, name: str) -> str:
        return str(self._named.stored(name))

    def log(self, name: str) -> str:
        return str(self._named.log(name))

    def benchmark(self, name: str) -> str:
        return str(self._named.benchmark(name))

    def result(self, name: str) -> str:
        return str(self._named.output / name)

    def written(self, name: str, besides: str = "") -> list[str]:
        """What a job writes apart from its record."""
        return [_declared(path) for path in self.plan.job(name).writes if path.name != besides]

    def _check(self) -> None:
        plan = self.plan
        check_output_folder(plan.layout, self.settings.cohort.paths)
        plan.report()  # planning reads every input, and an input function cannot fail briefly
        on_disk = plan.data.example is None or plan.data.example.is_current(plan.layout)
        if on_disk and not plan.pool().is_current(plan.layout):
            plan.data.check_headers()

    def _job(self, name: str, wildcards: Any) -> Job:
        return self.plan.job(name.format(**dict(wildcards.items())))

    def _inputs(self, job: Job) -> dict[str, Any]:
        stale = self._workflow.is_main_process and job.is_stale(self.plan.layout)
        if stale:
            # Snakemake's own memory of parameters lives in the working folder, so a run from
            # another folder would take stale results for current.
            self._workflow.dag.forcefiles.add(self.stored(job.name))
        needed = {**dict(job.named_inputs()), "others": list(job.also_reads)}
        if job.stage not in _BEFORE_THE_CHECK:
            needed["check"] = [self.plan.check()]
        # The key holds the checksums of the user's files, so their dates do not matter.
        inputs: dict[str, Any] = {"files": [ancient(self._files[path]) for path in job.files]}
        for name, jobs in needed.items():
            # A new check is no reason to repeat a job, nor is the same sample rebuilt a reason to
            # repeat a chain. But Snakemake overlooks a forced job behind an ancient input.
            only_waits = not stale and (name == "check" or job.stage == "impute")
            paths = [self._awaited(job, it) if only_waits else self.stored(it.name) for it in jobs]
            inputs[name] = paths[0] if len(paths) == 1 else paths
        return inputs

    def _awaited(self, job: Job, other: Job) -> Any:
        """An input whose rebuilding does not rerun the job."""
        workflow, layout = self._workflow, self.plan.layout
        if (
            workflow.is_main_process
            and job.stage == "impute"
            and not layout.stored(other.name).exists()
            and job.is_current(layout)
            and not workflow.dag.forcerules
        ):
            # Snakemake reruns a job whose ancient input is missing, as after a failed check, and
            # one whose inputs differ from those that it remembers. So drop both for a chain.
            workflow.persistence.cleanup_metadata(IOFile(self.stored(job.name)))
            return []
        return ancient(self.stored(other.name))


def _declared(path: Path) -> str:
    """A path as rules name it: relative if it can be, and through a link if it must be."""
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    for part in (path, *path.parents):
        if _RESERVED.search(part.name):
            return str(_link_to(part.absolute()) / path.relative_to(part))
    return str(path)


def _link_to(target: Path) -> Path:
    link = Path(".snakemake", "links", hashlib.sha256(bytes(target)).hexdigest()[:16])
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(target)
    return link
