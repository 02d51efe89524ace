"""The cohort, its variables, the sampling design and the model."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PositiveInt,
    Tag,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from supercohort.config.base import Section
from supercohort.config.files import Codes, FileSettings
from supercohort.config.values import Level, Range
from supercohort.core.variables import Kind

NO_DRAW = "If nobody has been chosen for assay yet, run `supercohort select`"
NO_SUBCOHORT = f"subcohort is required, or nested for matched sets. Add it. {NO_DRAW}"
LARGEST_COHORT = 10**10  # more people than there are
CohortSize = Annotated[int, Field(gt=0, le=LARGEST_COHORT)]


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _number_or_column(given: Any) -> Any:
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        return given
    if not math.isfinite(number):
        raise ValueError("should be a number, or the name of a column")
    return number


Names = Annotated[tuple[str, ...], AfterValidator(_distinct)]
Limit = Annotated[float | str | None, BeforeValidator(_number_or_column)]
Flag = str | Annotated[dict[str, Level | tuple[Level, ...]], Field(min_length=1, max_length=1)]


class CohortSettings(FileSettings):
    time: str | None = None
    """The column of exit times or dates. Only a file of matched sets alone needs none."""
    entry: str | None = None
    """The column of entry times or dates, for delayed entry."""
    origin: str | None = None
    """The column that time is counted from: the date of enrolment, or of birth for age."""
    time_unit: Literal["days", "weeks", "months", "years"] = "years"
    """The unit that the time between dates is counted in."""
    event: str
    """The column that marks the cases."""
    event_value: Level | tuple[Level, ...] | None = None
    """The value or values that mean the event, when the column is not 0/1."""
    competing_event: str | None = None
    """The column that marks a competing event, such as death. It may be the event's own."""
    competing_value: Level | tuple[Level, ...] | None = None
    """The value or values that mean a competing event, when that column is not 0/1."""
    missing_event: Literal["exclude", "censor"] | None = None
    """What an empty event means. Default: exclude, but stop if that is over a fifth of people."""
    missing_low_cost: Literal["exclude", "impute"] = "exclude"
    """What happens to people with a missing low-cost variable of the model."""
    same_people: bool = True
    """Whether someone whom one of `models` must exclude is excluded from them all."""
    size: CohortSize | dict[str, CohortSize] | Literal["unknown"] | None = None
    """For a file of the sample alone: the cohort's size, or each stratum's, or unknown."""

    @field_validator("size", mode="wrap")
    @classmethod
    def _says_every_form(cls, given: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(given)
        except ValidationError:
            raise ValueError(
                "give a positive whole number without separators, such as 27548 and at most ten "
                "billion, or {STRATUM: size}, or unknown"
            ) from None


class Within(Section):
    within: Names
    """The columns whose groups each get their own mean and SD."""


class Side(NamedTuple):
    """How a variable's values beyond one end of the assay's range are marked."""

    word: Literal["below", "above"]
    key: str  # of the limit
    limit: float | str | None
    flag: str | dict[str, Level | tuple[Level, ...]] | None
    codes: tuple[float | str, ...]

    @property
    def flag_column(self) -> str | None:
        return next(iter(self.flag)) if isinstance(self.flag, dict) else self.flag

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name for name in (self.limit, self.flag_column) if isinstance(name, str))


class VariableSettings(Section):
    label: str | None = None
    """What the report calls the variable. Default: its label in the file, or its name."""
    level_labels: dict[str, str] = Field(default={})
    """What the report calls each level, as {LEVEL: words}."""
    type: Kind | None = None
    """Default: numbers are continuous, 0/1 is binary and text is categorical."""
    levels: tuple[Level, ...] = ()
    """Every level, in order."""
    reference: Level | None = None
    """The level that the others are compared with. Default: the first."""
    range: Range | None = None
    """The lowest and highest plausible value. People outside it are excluded."""
    standardize: bool | Within = False
    """Rescale to the cohort's mean 0 and SD 1, overall or within groups."""
    batch: str | None = None
    """The column of plates or batches, whose shifts are removed from a biomarker."""
    detection_limit: Limit = None
    """Values below this number, or below each row's value in this column, are censored."""
    below_flag: Flag | None = None
    """The column that marks values below the detection limit, or {COLUMN: its values that do}."""
    below_codes: Codes = ()
    """Cells that mean below the detection limit, such as .b or -1."""
    upper_limit: Limit = None
    """Values above this number, or above each row's value in this column, are censored."""
    above_flag: Flag | None = None
    """The column that marks values above the upper limit, or {COLUMN: its values that do}."""
    above_codes: Codes = ()
    """Cells that mean above the upper limit."""
    impute_scale: Literal["linear", "log"] | None = None
    """The scale of the covariate model. Default: chosen from the data, or by the formula."""
    impute_with: Literal["model", "pmm"] = "model"
    """In MICE, pmm imputes by predictive mean matching."""

    @property
    def within(self) -> tuple[str, ...]:
        return self.standardize.within if isinstance(self.standardize, Within) else ()

    @property
    def sides(self) -> tuple[Side, Side]:
        return (
            Side(
                "below", "detection_limit", self.detection_limit, self.below_flag, self.below_codes
            ),
            Side("above", "upper_limit", self.upper_limit, self.above_flag, self.above_codes),
        )

    @property
    def has_limit(self) -> bool:
        return self.detection_limit is not None or self.upper_limit is not None

    @field_validator("level_labels", mode="before")
    @classmethod
    def _name_levels(cls, labels: Any) -> Any:
        return {str(k): text for k, text in labels.items()} if isinstance(labels, dict) else labels

    @model_validator(mode="after")
    def _has_its_limits(self) -> Self:
        for side in self.sides:
            if side.limit is None and (side.flag or side.codes):
                raise ValueError(
                    f"{side.word}_{'flag' if side.flag else 'codes'} needs {side.key}: a number, "
                    "or the column that holds each row's limit, which may be the variable's own"
                )
        low, high = self.detection_limit, self.upper_limit
        if isinstance(low, float) and isinstance(high, float) and low >= high:
            raise ValueError("upper_limit should be above detection_limit")
        if self.batch and self.within:
            raise ValueError("give batch or standardize.within, not both")
        return self

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        of_numbers = [key for key, used in self._numeric_keys().items() if used]
        has_levels = bool(self.levels) or self.reference is not None
        if of_numbers and self.type not in (None, "continuous"):
            raise ValueError(f"{of_numbers[0]} is for continuous variables, not {self.type} ones")
        if has_levels and (of_numbers or self.type in ("continuous", "count")):
            raise ValueError("levels and reference are for binary, categorical or ordinal types")
        return self

    def _numeric_keys(self) -> dict[str, bool]:
        return {
            "standardize": self.standardize is not False,
            "detection_limit": self.detection_limit is not None,
            "upper_limit": self.upper_limit is not None,
            "batch": self.batch is not None,
        }


class Draw(Section):
    draw: PositiveInt | dict[str, PositiveInt]
    """The size of the subcohort to draw: a total, or a size for each stratum."""


def _subcohort_form(given: Any) -> str:
    if isinstance(given, Draw) or (isinstance(given, Mapping) and "draw" in given):
        return "Draw"
    return "dict" if isinstance(given, Mapping) else "str"


Subcohort = Annotated[
    Annotated[str, Tag("str")]
    | Annotated[Draw, Tag("Draw")]
    | Annotated[dict[str, str], Tag("dict")],
    Discriminator(_subcohort_form),
]


class NestedSettings(Section):
    set: str
    """The column of matched sets. It is empty for people who are in none."""
    matched_on: Names = ()
    """The columns in which a control equals their case."""
    within: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = Field(default={})
    """By column, how far a control may be from their case. For dates, in days."""


class DesignSettings(Section):
    expensive: Names = ()
    """The variables measured only in the case-cohort sample. A scan may do without."""
    subcohort: Subcohort | None = None
    """A column, a size to draw, or a column for each expensive variable. None: all were assayed."""
    subcohort_value: Level | tuple[Level, ...] | None = None
    """The value or values that mark a member, when the column is not 0/1 or yes/no."""
    strata: Names = ()
    """The columns that the subcohort was stratified by."""
    mask: bool = False
    """Hide expensive values outside the case-cohort sample, for studies of the method."""
    probability: str | None = None
    """The column of each person's chance of being in the subcohort, if the chances differed."""
    nested: NestedSettings | None = None
    """For a nested case-control sample, in place of subcohort."""

    def kind(self, cohort: CohortSettings) -> str:
        """Which of the designs in `designs.registry` this is."""
        if self.nested:
            return "matched"
        if self.subcohort is None:
            return "everyone"
        if isinstance(self.subcohort, Draw):
            return "to draw"
        if self.probability:
            return "own chances"
        return "unknown size" if cohort.size == "unknown" else "random"

    @model_validator(mode="after")
    def _is_one_design(self) -> Self:
        needs_subcohort = self.subcohort_value is not None or self.strata or self.mask
        if needs_subcohort and self.nested is None and self.subcohort is None:
            raise ValueError(NO_SUBCOHORT)
        for key in ("subcohort", "subcohort_value", "strata", "probability") if self.nested else ():
            if getattr(self, key) not in (None, ()):
                remedy = "List them in nested.matched_on" if key == "strata" else "Remove it"
                raise ValueError(f"{key} is for a subcohort, and not for nested. {remedy}")
        return self

    @model_validator(mode="after")
    def _chances_are_of_one_column(self) -> Self:
        if self.probability and not isinstance(self.subcohort, str):
            raise ValueError("probability needs subcohort to be one column, of those drawn")
        return self


class ModelSettings(Section):
    formula: str
    """The terms of the Cox model."""
    ties: Literal["efron", "breslow"] = "efron"
    """How tied event times are handled."""
