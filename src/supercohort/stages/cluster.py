"""The functions that the rules give Snakemake for their resources and groups."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from supercohort.config.settings import Settings
from supercohort.stages.layout import Layout
from supercohort.stages.resources import Need, chains_per_job, need
from supercohort.stages.workload import workload


class Retries(int):
    """A number of retries that counts as none once a job has reported a user's mistake.

    Snakemake retries while `retries > attempts so far`, and has no hook for the cause of a
    failure. More memory does not mend a wrong column, and each retry waits in the queue.
    """

    mistake: Path

    @classmethod
    def until(cls, mistake: Path, count: int) -> Self:
        retries = cls(count)
        retries.mistake = mistake
        return retries

    def __gt__(self, other: int) -> bool:
        return int(self) > other and not self.mistake.exists()


def keep_to_allocation(workflow: Any) -> None:
    """Inside a Slurm job, Snakemake takes every core it can see, which may be the whole node."""
    allocated = os.environ.get("SLURM_CPUS_PER_TASK")
    if workflow.remote_exec and allocated:
        workflow.register_resource("_cores", int(allocated))


class JobSizes:
    """A `stage` is one of the kinds of work in `resources.need`."""

    def __init__(self, settings: Settings, workflow: Any) -> None:
        self._settings = settings
        self._workflow = workflow

    def memory(self, stage: str) -> Callable[..., int]:
        return lambda wildcards, input, attempt: self._need(stage, wildcards, input).memory(
            attempt=attempt
        )

    def runtime(self, stage: str) -> Callable[..., int]:
        return lambda wildcards, input, attempt: self._need(stage, wildcards, input).runtime(
            attempt=attempt
        )

    def chain_batch(self, wildcards: Any) -> str:
        """The group of a chain: each analysis has its own, with its own batch size."""
        group = f"chains_{wildcards.analysis}"
        # Snakemake makes these settings after it has read the Snakefile, and calls this after that.
        groups = self._workflow.group_settings
        if self._workflow.local_exec or group in groups.group_components:
            return group
        size = chains_per_job(workload(self._settings, wildcards.analysis))
        groups.group_components = {**groups.group_components, group: size}
        return group

    def _need(self, stage: str, wildcards: Any, input: Any) -> Need:
        self._limit_retries()
        sample = input.get("sample") if stage == "impute" else None
        stored = Path(sample).stat().st_size if sample and Path(sample).is_file() else 0
        return need(stage, workload(self._settings, wildcards.get("analysis"), stored))

    def _limit_retries(self) -> None:
        execution = self._workflow.execution_settings
        if execution is not None and execution.retries:
            mistake = Layout(self._settings.output).error
            execution.retries = Retries.until(mistake, execution.retries)
