"""The cohort, its variables, the sampling design and the model."""

from typing import Literal

from pydantic import PositiveInt

from supercohort.config.base import Section
from supercohort.config.files import FileSettings
from supercohort.core.variables import Kind

Level = bool | int | float | str


class CohortSettings(FileSettings):
    time: str
    """The column of exit times."""
    entry: str | None = None
    """The column of entry times, for delayed entry."""
    event: str
    """The column that marks the cases."""
    event_value: Level | tuple[Level, ...] | None = None
    """The value or values that mean the event, when the column is not 0/1."""
    missing_low_cost: Literal["exclude", "impute"] = "exclude"
    """What happens to people with a missing low-cost variable of the model."""


class Within(Section):
    within: tuple[str, ...]


class VariableSettings(Section):
    type: Kind | None = None
    reference: Level | None = None
    range: tuple[float | None, float | None] | None = None
    standardize: bool | Within = False
    detection_limit: float | None = None
    impute_scale: Literal["linear", "log"] | None = None
    """The scale of the covariate model. Default: log if the formula takes the variable's log."""
    impute_with: Literal["model", "pmm"] = "model"
    """In MICE, pmm imputes by predictive mean matching."""


class Draw(Section):
    draw: PositiveInt | dict[str, PositiveInt]


class DesignSettings(Section):
    expensive: tuple[str, ...]
    subcohort: str | Draw | dict[str, str]
    """A column, a size to draw, or a column for each expensive variable."""
    strata: tuple[str, ...] = ()
    mask: bool = False


class ModelSettings(Section):
    formula: str
    ties: Literal["efron", "breslow"] = "efron"
