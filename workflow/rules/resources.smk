# What each job asks of a cluster, and which jobs share a submission. Needs `settings`.
from pathlib import Path

from supercohort.stages.resources import chains_per_job, need
from supercohort.stages.workload import workload


def job_need(stage, wildcards, input):
    sample = input.get("sample") if stage == "impute" else None
    stored = Path(sample).stat().st_size if sample and Path(sample).is_file() else 0
    return need(stage, workload(settings, wildcards.get("analysis"), stored))


def memory(stage):
    return lambda wildcards, input, attempt: job_need(stage, wildcards, input).memory(attempt=attempt)


def runtime(stage):
    return lambda wildcards, input, attempt: job_need(stage, wildcards, input).runtime(attempt=attempt)


def chain_batch(wildcards):
    return f"chains_{wildcards.analysis}"


# A profile can only fix one batch size for every study. The user's --group-components still wins.
workflow.group_settings.group_components = {
    **{f"chains_{name}": chains_per_job(workload(settings, name)) for name in settings.analyses},
    **workflow.group_settings.group_components,
}
