"""The settings that cleaning is handed, and the part of them that each of its two jobs uses."""

import re
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from supercohort.config.base import Section
from supercohort.config.study import CohortSettings, DesignSettings, VariableSettings

_RANGE_KEYS = (
    "range",
    *("detection_limit", "below_flag", "below_codes"),
    *("upper_limit", "above_flag", "above_codes"),
)


class CleaningSettings(Section):
    cohort: CohortSettings
    variables: dict[str, VariableSettings] = Field(default={})
    design: DesignSettings
    formula: str
    submodel: str | None = None
    auxiliary: tuple[str, ...] = ()
    seed: int = 0  # of a subcohort that is drawn

    def as_used(self, with_auxiliary: bool) -> Self:
        """Without what does not change the result, so that a change to it reruns nothing."""
        auxiliary = self.auxiliary if with_auxiliary else ()
        variables = {
            name: variable.model_copy(update={"impute_scale": None, "impute_with": "model"})
            if name in auxiliary or self._may_be_used(name)
            else _range_only(variable)
            for name, variable in self.variables.items()
        }
        used = {name: value for name, value in variables.items() if value != VariableSettings()}
        return self.model_copy(update={"variables": used, "auxiliary": auxiliary})

    @classmethod
    def located(cls, values: dict[str, Any], paths: list[Path]) -> Self:
        """The reverse of `portable`."""
        settings = cls.model_validate(values)
        cohort = settings.cohort.with_paths(path.resolve() for path in paths)
        return settings.model_copy(update={"cohort": cohort})

    def _may_be_used(self, name: str) -> bool:
        """Judged from the formulas' text, which may not parse."""
        grouped = [other for other, variable in self.variables.items() if name in variable.within]
        formulas = f"{self.formula} + {self.submodel or ''}"
        if nested := self.design.nested:
            formulas = " + ".join([formulas, *nested.matched_on, *nested.within])
        return any(mentions(formulas, n) for n in (name, *grouped))


def mentions(formula: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", formula))


def portable(settings: Any) -> dict[str, Any]:
    """As plain values, with each file's number in the place of its path, and no output folder."""
    numbers = (Path(str(number)) for number in range(len(settings.cohort.paths)))
    numbered = settings.model_copy(update={"cohort": settings.cohort.with_paths(numbers)})
    return numbered.model_dump(mode="json", exclude_defaults=True, exclude={"output"})


def _range_only(variable: VariableSettings) -> VariableSettings:
    """A range excludes people even when its variable is not in the model."""
    keys = _RANGE_KEYS if variable.range else ()
    return VariableSettings(**{key: getattr(variable, key) for key in keys})
