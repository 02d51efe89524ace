"""The whole config."""

from pathlib import Path

from pydantic import Field, NonNegativeInt

from supercohort.config.base import Section
from supercohort.config.method import (
    ImputationSettings,
    PoolingSettings,
    RiskSettings,
    SupersampleSettings,
)
from supercohort.config.study import CohortSettings, DesignSettings, ModelSettings, VariableSettings


class Settings(Section):
    seed: NonNegativeInt = 1
    """Fixes every random number."""
    output: Path = Path("results")
    """The folder of results."""
    cohort: CohortSettings
    variables: dict[str, VariableSettings] = Field(default={})
    design: DesignSettings
    model: ModelSettings
    supersample: SupersampleSettings = SupersampleSettings()
    imputation: ImputationSettings = ImputationSettings()
    pooling: PoolingSettings = PoolingSettings()
    risk: RiskSettings | None = None
    compare: tuple[str, ...] = ()
    """Further analyses, by name."""

    @property
    def analyses(self) -> tuple[str, ...]:
        """Every analysis to run, the main one first."""
        main = f"{self.imputation.method}_{self.supersample.method}"
        return tuple(dict.fromkeys((main, "case_cohort", *self.compare)))
