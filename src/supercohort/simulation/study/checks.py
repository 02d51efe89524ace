"""Mistakes that would fail every replicate, found before any job starts."""

from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.errors import InputError
from supercohort.estimators.registry import check_data
from supercohort.pipeline.risk import check_risk
from supercohort.pipeline.supersample import supersample_sizes
from supercohort.simulation.study.experiments import Experiment
from supercohort.simulation.study.plan import Plan
from supercohort.simulation.study.records import check_batch
from supercohort.simulation.study.sources import real_frame


def check_study(plan: Plan) -> None:
    for path in plan.batches:
        if path.exists():
            check_batch(path)
    for experiment in plan.study.experiments.values():
        try:
            _check_real_cohort(experiment)
        except InputError as error:
            raise InputError(f"In {plan.path}, scenario '{experiment.name}': {error}") from None


def _check_real_cohort(experiment: Experiment) -> None:
    if not experiment.source.real:
        return
    frame = real_frame(experiment.source.real)
    cleaned = clean(frame, experiment.settings.cleaning)
    read_auxiliary(frame, experiment.settings.cleaning, cleaned)
    cohort = cleaned.cohort
    tasks = experiment.tasks.values()
    check_data(("full_cohort", *(task.analysis for task in tasks)), cohort)
    print(f"{experiment.name}: {len(cohort):,} people, {cohort.event.sum():,} cases")
    for exclusion in cleaned.exclusions:
        if exclusion.people:
            print(f"  left out: {exclusion.people:,} ({exclusion.reason})")
    for task in tasks:
        supersample_sizes(cohort, task.settings(experiment.settings).supersample.size)
        if task.risk:
            check_risk(cohort, task.risk)
