"""Whole analyses in memory, as the report receives them."""

import numpy as np
from supercohort.diagnostics.in_memory import CheckedRun
from supercohort.pipeline.run import Run
from supercohort.report.inputs import ReportInputs

from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.loading import load_settings
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.simulation.cohorts.generate import analysis_settings, simulate_cohort
from supercohort.simulation.cohorts.scenario import Scenario

SMALL = {
    "cohort_size": 4000,
    "cases": 200,
    "subcohort_size": 400,
    "supersample_size": 400,
    "continuous": 1,
    "binary": 1,
    "chains": 20,
    "iterations": 8,
}


def merged(config, changes):
    return config | {
        key: merged(config[key], value)
        if isinstance(value, dict) and isinstance(config.get(key), dict)
        else value
        for key, value in changes.items()
    }


def run(frame, config, **changes):
    settings = load_settings(merged(config, changes))
    cleaned = clean(frame, settings.cleaning)
    auxiliary = read_auxiliary(frame, settings.cleaning, cleaned)
    steps, main = Run(cleaned.cohort, auxiliary, settings.seed), settings.analyses[0]
    checked = CheckedRun(steps, settings, cleaned.notes)
    imputed = checked.imputed
    return ReportInputs(
        settings=settings,
        cleaned=cleaned,
        auxiliary=auxiliary,
        imputed=imputed,
        imbalance=steps.supersample(settings, imputed.sample.method).imbalance if imputed else {},
        analyses=checked.analyses,
        risk=steps.risk(settings, main) if settings.risk else None,
        diagnosis=checked.diagnosis,
        notes=checked.notes,
    )


def example(name, **changes):
    return run(example_frame(name), example_config(name), **changes)


def synthetic(seed=1, **scenario):
    """A cohort from the paper's generator, and the config of its correct model."""
    scenario = Scenario(**(SMALL | scenario))
    config = analysis_settings(scenario, seed).model_dump(mode="json", exclude_defaults=True)
    return simulate_cohort(scenario, np.random.default_rng(seed)), config
