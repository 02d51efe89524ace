"""Whole analyses in memory, as the report receives them."""

from dataclasses import replace

import numpy as np

from supercohort import analyze
from supercohort.examples.catalogue import example_config, example_frame
from supercohort.report.views import StudyView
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
    result = analyze(frame, merged(config, changes))
    return StudyView(result._findings, result._source_of, {})


def changed(view, settings=None, cleaned=None, **found):
    """The view of a single model, with other settings, another cohort or other findings."""
    (cell,) = view.findings.cells
    source = replace(view.source_of(cell.cell), cleaned=cleaned or view.detailed.cleaned)
    cells, settings = (replace(cell, **found),), settings or view.settings
    findings = replace(view.findings, settings=settings, cells=cells)
    return StudyView(findings, lambda _: source, view.checksums)


def warnings_of(view):
    return [kind.note for kind in view.notes("warning")]


def example(name, **changes):
    return run(example_frame(name), example_config(name), **changes)


def synthetic(seed=1, **scenario):
    """A cohort from the paper's generator, and the config of its correct model."""
    scenario = Scenario(**(SMALL | scenario))
    config = analysis_settings(scenario, seed).model_dump(mode="json", exclude_defaults=True)
    return simulate_cohort(scenario, np.random.default_rng(seed)), config
