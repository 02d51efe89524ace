"""What a batch job is told: everything that decides its numbers, and nothing else."""

from base64 import b32encode
from hashlib import sha256
from pathlib import Path
from typing import Any

from pydantic import Field

from supercohort.config.base import Section
from supercohort.config.method import RiskSettings
from supercohort.config.overrides import overridden
from supercohort.config.settings import Settings
from supercohort.simulation.cohorts.generate import analysis_settings
from supercohort.simulation.cohorts.sampling import Sampling
from supercohort.simulation.cohorts.scenario import Scenario
from supercohort.simulation.cohorts.stress import StressScenario, stress_settings


class RealCohort(Section):
    settings: Settings
    """They draw a subcohort and mask the rest."""
    example: str | None = None
    """The shipped data to use in place of the settings' file."""
    checksums: tuple[str, ...] = ()
    """Of the settings' files, so that results are never taken for those of other data."""


class Task(Section):
    """One analysis of every replicate."""

    analysis: str
    changes: dict[str, dict[str, Any]] = Field(default={})
    """By section of the settings, the keys that differ from the scenario's."""
    sensitivity: bool = False
    risk: RiskSettings | None = None
    warnings: bool = False

    def settings(self, base: Settings) -> Settings:
        sections = {
            name: getattr(base, name).model_copy(update=keys) for name, keys in self.changes.items()
        }
        return base.model_copy(update={**sections, "risk": self.risk, "compare": (self.analysis,)})


class Source(Section):
    """Where the replicates come from."""

    seed: int
    generated: Scenario | None = None
    real: RealCohort | None = None
    stress: StressScenario | None = None
    overrides: dict[str, Any] = Field(default={})
    """Of a synthetic cohort's settings. A real cohort's already hold theirs."""
    sampling: Sampling | None = None

    @property
    def settings(self) -> Settings:
        """Those of every replicate, but for the seed."""
        if self.real:
            return self.real.settings
        if self.stress:
            return overridden(stress_settings(self.stress), self.overrides)
        return overridden(analysis_settings(self.generated or Scenario()), self.overrides)

    @property
    def files(self) -> tuple[Path, ...]:
        return self.real.settings.cohort.paths if self.real and not self.real.example else ()

    def key(self, task: Task) -> str:
        """A short name for the task's results, which changes whenever its settings do."""
        text = Order(source=self, tasks={"": task}).to_json()
        return b32encode(sha256(text.encode()).digest()).decode()[:6].lower()


class Order(Section):
    source: Source
    tasks: dict[str, Task]
    """By key."""

    def to_json(self) -> str:
        # Without defaults, a setting added in a later version renames no stored batch.
        return self.model_dump_json(exclude_defaults=True)
