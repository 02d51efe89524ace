"""The kinds of replicate: the paper's cohort, a stress cohort, or a new subcohort of a real one."""

from functools import cache, cached_property

import numpy as np
import polars as pl

from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.config.method import RiskSettings
from supercohort.config.overrides import overridden
from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.streams import stream
from supercohort.errors import InputError
from supercohort.estimators.run import Run
from supercohort.examples.catalogue import example_frame
from supercohort.simulation.cohorts.covariates import linear_predictor
from supercohort.simulation.cohorts.follow_up import baseline_rate
from supercohort.simulation.cohorts.generate import complete_cohort, fail_assays
from supercohort.simulation.cohorts.sampling import Sampling
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.cohorts.stress import StressCohort, StressScenario
from supercohort.simulation.study.order import RealCohort, Source

_example_frame = cache(example_frame)


class CleanedRun(Run):
    """A run from the raw data."""

    def __init__(self, frame: pl.DataFrame | None, settings: Settings) -> None:
        cleaned = clean(frame, settings.cleaning)
        super().__init__(
            cleaned.cohort, read_auxiliary(frame, settings.cleaning, cleaned), settings.seed
        )
        self.cleaning_notes, self._frame, self._kept = cleaned.notes, frame, cleaned.kept

    @property
    def frame(self) -> pl.DataFrame:
        """The rows of the cohort's people."""
        if self._frame is None:
            raise InputError("`sampling` needs a synthetic cohort or an example. Remove it.")
        return self._frame[self._kept]


class GeneratedReplicate:
    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        self.scenario, self.settings = scenario, settings
        rng = stream(settings.seed, "generated cohort")
        self._complete = complete_cohort(scenario, rng)
        self.run = CleanedRun(fail_assays(self._complete, scenario, rng), self.settings)

    @cached_property
    def full_run(self) -> CleanedRun:
        """The run that knows every value, those of failed assays too."""
        return (
            CleanedRun(self._complete, self.settings) if self.scenario.failed_assays else self.run
        )

    def true_coefficients(self, terms: tuple[str, ...]) -> Floats:
        effects = self.scenario.log_hazard_ratios
        return np.array([effects[term] for term in terms])

    def true_log_hazard(self, settings: Settings, risk: RiskSettings) -> Floats:
        baseline = baseline_rate(self.scenario) * (np.array(risk.times) - (risk.start or 0))
        return linear_predictor(self.scenario, _profiles(risk))[:, None] + np.log(baseline)


class StressReplicate:
    def __init__(self, scenario: StressScenario, settings: Settings) -> None:
        self.settings = settings
        self._cohort = StressCohort(scenario, stream(settings.seed, "stress", scenario.stress))
        self.run = CleanedRun(self._cohort.observed, settings)

    @cached_property
    def full_run(self) -> CleanedRun:
        """The run that knows every value, those beyond an assay's limits too."""
        variables = {
            name: {key: None for key in type(declared).model_fields if key.endswith("_limit")}
            for name, declared in self.settings.variables.items()
        }
        knowing = {"variables": variables, "design": {"mask": True}}
        return CleanedRun(self._cohort.complete, overridden(self.settings, knowing))

    def true_coefficients(self, terms: tuple[str, ...]) -> Floats:
        effects = self._cohort.log_hazard_ratios
        return np.array([effects[term] for term in terms])

    def true_log_hazard(self, settings: Settings, risk: RiskSettings) -> Floats:
        return self._cohort.log_hazard(_profiles(risk), risk)


class RealReplicate:
    """The truth is the full-cohort fit. It is refitted on each replicate, because the scale of
    a standardised biomarker, its knots and its cut points come from the subcohort."""

    def __init__(self, real: RealCohort, settings: Settings) -> None:
        self.settings = settings
        self.run = self.full_run = CleanedRun(real_frame(real), self.settings)

    def true_coefficients(self, terms: tuple[str, ...]) -> Floats:
        return self.run.analysis(self.settings, "full_cohort").estimates

    def true_log_hazard(self, settings: Settings, risk: RiskSettings) -> Floats:
        return self.run.risk(settings, "full_cohort").log_hazard


_WithSubcohort = GeneratedReplicate | StressReplicate | RealReplicate


class RedrawnReplicate:
    """Another replicate's cohort and truth, with a sample that is drawn in another way."""

    def __init__(self, base: _WithSubcohort, sampling: Sampling) -> None:
        self.full_run: CleanedRun = base.full_run
        self.true_coefficients, self.true_log_hazard = base.true_coefficients, base.true_log_hazard
        rng, whole = stream(base.settings.seed, "sampling"), self.full_run
        frame, self.settings = sampling.draw(whole.frame, whole.cohort, base.settings, rng)
        self.run = CleanedRun(frame, self.settings)


Replicate = _WithSubcohort | RedrawnReplicate


def start_replicate(source: Source, number: int) -> Replicate:
    """Replicate `number`, which depends on nothing but the source and that number."""
    seed = int(stream(source.seed, "replicate", number).integers(2**63))
    settings = source.settings.model_copy(update={"seed": seed})
    replicate = _with_random_subcohort(source, settings)
    return RedrawnReplicate(replicate, source.sampling) if source.sampling else replicate


def _with_random_subcohort(source: Source, settings: Settings) -> _WithSubcohort:
    if source.real:
        return RealReplicate(source.real, settings)
    if source.stress:
        return StressReplicate(source.stress, settings)
    return GeneratedReplicate(source.generated or Scenario(), settings)


def real_frame(real: RealCohort) -> pl.DataFrame | None:
    """The data of an example. None stands for the files that the settings name."""
    return _example_frame(real.example) if real.example else None


def _profiles(risk: RiskSettings) -> dict[str, Floats]:
    profiles = list(risk.profiles.values())
    return {name: np.array([float(p[name]) for p in profiles]) for name in profiles[0]}
