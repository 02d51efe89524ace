"""The typed config of a simulation study."""

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from supercohort.config.base import Section
from supercohort.config.method import (
    ImputationSettings,
    PoolingSettings,
    RiskSettings,
    SupersampleSettings,
)
from supercohort.simulation.cohorts.sampling import Sampling
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.cohorts.stress import StressScenario

MOST_REPLICATES = 100_000
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}")
# The analysis's name gives the methods, and all analyses share one cleaned cohort.
_FIXED = {"supersample": {"method", "submodel"}, "imputation": {"method", "auxiliary"}}


class AnalysisEntry(Section):
    analysis: str | None = None
    """The analysis of which this is a variant. Default: the label."""
    replicates: PositiveInt | None = None
    """At most this many of the scenario's replicates."""
    supersample: SupersampleSettings = SupersampleSettings()
    imputation: ImputationSettings = ImputationSettings()
    pooling: PoolingSettings = PoolingSettings()
    sensitivity: bool = False
    """Measure how often the sensitivity test rejects."""
    warnings: bool = False
    """Measure how often a run with this analysis as its lead raises each warning."""
    risk: RiskSettings | None = None
    """Measure the log cumulative hazard of these profiles by these times."""

    @property
    def changes(self) -> dict[str, dict[str, Any]]:
        return {
            name: keys
            for name in ("supersample", "imputation", "pooling")
            if (keys := getattr(self, name).model_dump(exclude_unset=True))
        }

    @model_validator(mode="after")
    def _check_changes(self) -> Self:
        for section, keys in self.changes.items():
            for key in sorted(keys.keys() & _FIXED.get(section, set())):
                remedy = "Name it in `analysis`" if key == "method" else "Use another scenario"
                raise ValueError(f"a variant cannot change {section}.{key}. {remedy}")
        return self


class Shared(Section):
    """What the top of the file sets for all scenarios, and each may set for itself."""

    seed: NonNegativeInt = 1
    replicates: int = Field(default=200, ge=2, le=MOST_REPLICATES)
    batch_size: PositiveInt = 25
    """The replicates in one job. It changes no number."""
    analyses: dict[str, AnalysisEntry] = Field(
        default=dict.fromkeys(("full_cohort", "case_cohort", "smcfcs_influence"), AnalysisEntry()),
        min_length=1,
    )
    """By label; or a list of names."""
    settings: dict[str, dict[str, Any]] = Field(default={})
    """By section of a study's config, keys for every analysis. A scenario's add to the top's."""
    sampling: Sampling | None = None
    """How the sample is drawn, if not as a random subcohort of a whole cohort."""

    @field_validator("analyses", mode="before")
    @classmethod
    def _accept_list(cls, given: Any) -> Any:
        names = [given] if isinstance(given, str) else given
        if not isinstance(names, list):
            return given
        if not all(isinstance(name, str) for name in names):
            raise ValueError("to give options, write each as 'LABEL: {...}', without a dash")
        return dict.fromkeys(names)


class GeneratedEntry(Shared, Scenario):
    paper_table: (
        Literal["plain", "interaction", "stratified_plain", "stratified_interaction"] | None
    ) = None
    """Compare the results with this table of the paper."""


class StressEntry(Shared, StressScenario):
    pass


class RealEntry(Shared):
    """The sizes and the chains default to the study's own."""

    study: str
    """The name of a shipped example, or the path of a study's config."""
    subcohort_size: PositiveInt | dict[str, PositiveInt] | None = None
    supersample_size: NonNegativeInt | dict[str, NonNegativeInt] | None = None
    chains: int | None = Field(default=None, ge=2, le=10_000)
    iterations: int | None = Field(default=None, ge=1, le=100_000)


Entry = GeneratedEntry | StressEntry | RealEntry


class SimulationSettings(Shared):
    output: Path | None = None
    """Default: simulations/NAME, for NAME.yaml."""
    reuse_older_code: bool = False
    """Keep replicates that another version of the package's code computed."""
    scenarios: dict[str, dict[str, Any] | None] = Field(min_length=1)
    """By name. The key `study` or `stress` gives the kind; without either it is the paper's."""

    @field_validator("scenarios")
    @classmethod
    def _name_files(cls, scenarios: dict[str, Any]) -> dict[str, Any]:
        for name in scenarios:
            if not _NAME.fullmatch(name):
                raise ValueError(
                    f"'{name}' will name files, so use at most 40 letters, digits, _, - and ."
                )
        return scenarios
