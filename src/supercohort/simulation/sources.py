"""The two kinds of replicate: a generated cohort, or a new subcohort of a real one."""

from functools import cache, cached_property

import numpy as np
import polars as pl

from supercohort.cohort.auxiliary import read_auxiliary
from supercohort.cohort.clean import clean
from supercohort.config.method import RiskSettings
from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.streams import stream
from supercohort.examples.catalogue import example_frame
from supercohort.simulation.covariates import linear_predictor
from supercohort.simulation.follow_up import baseline_rate
from supercohort.simulation.generate import analysis_settings, complete_cohort, fail_assays
from supercohort.simulation.order import RealCohort, Source
from supercohort.simulation.scenario import Scenario
from supercohort.steps.run import Run

_example_frame = cache(example_frame)


class GeneratedReplicate:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.settings = analysis_settings(scenario, seed)
        rng = stream(seed, "generated cohort")
        self._complete = complete_cohort(scenario, rng)
        self.run = _start(fail_assays(self._complete, scenario, rng), self.settings)

    @cached_property
    def full_run(self) -> Run:
        """The run that knows every value, those of failed assays too."""
        return _start(self._complete, self.settings) if self.scenario.failed_assays else self.run

    def true_coefficients(self, terms: tuple[str, ...]) -> Floats:
        effects = self.scenario.log_hazard_ratios
        return np.array([effects[term] for term in terms])

    def true_log_hazard(self, settings: Settings, risk: RiskSettings) -> Floats:
        profiles = list(risk.profiles.values())
        values = {name: np.array([float(p[name]) for p in profiles]) for name in profiles[0]}
        baseline = baseline_rate(self.scenario) * (np.array(risk.times) - (risk.start or 0))
        return linear_predictor(self.scenario, values)[:, None] + np.log(baseline)


class RealReplicate:
    """The truth is the full-cohort fit. It is refitted on each replicate, because the scale of
    a standardised biomarker, its knots and its cut points come from the subcohort."""

    def __init__(self, real: RealCohort, seed: int) -> None:
        self.settings = real.settings.model_copy(update={"seed": seed})
        self.run = self.full_run = _start(real_frame(real), self.settings)

    def true_coefficients(self, terms: tuple[str, ...]) -> Floats:
        return self.run.analysis(self.settings, "full_cohort").estimates

    def true_log_hazard(self, settings: Settings, risk: RiskSettings) -> Floats:
        return self.run.risk(settings, "full_cohort").log_hazard


Replicate = GeneratedReplicate | RealReplicate


def start_replicate(source: Source, number: int) -> Replicate:
    """Replicate `number`, which depends on nothing but the source and that number."""
    seed = int(stream(source.seed, "replicate", number).integers(2**63))
    if source.real:
        return RealReplicate(source.real, seed)
    return GeneratedReplicate(source.generated or Scenario(), seed)


def real_frame(real: RealCohort) -> pl.DataFrame | None:
    """The data of an example. None stands for the files that the settings name."""
    return _example_frame(real.example) if real.example else None


def _start(frame: pl.DataFrame | None, settings: Settings) -> Run:
    cleaned = clean(frame, settings)
    return Run(cleaned.cohort, read_auxiliary(frame, settings, cleaned), settings.seed)
