"""The scan: one Cox fit for each of many markers."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator

from supercohort.config.base import Section
from supercohort.config.study import CohortSettings, Names, VariableSettings

EXCEPT = "!"


class ScanSettings(Section):
    markers: Names = Field(min_length=1)
    """Names, or patterns with * and ?, in the cohort or its biomarker files. !NAME leaves out."""
    term: str = "scale(marker)"
    """What is added to the model, with each marker in turn in the place of the word marker."""
    analysis: str | None = None
    """The estimator. Default: stabilised; without sampling weights, prentice or conditional."""

    @field_validator("markers")
    @classmethod
    def _names_some(cls, markers: tuple[str, ...]) -> tuple[str, ...]:
        if all(name.startswith(EXCEPT) for name in markers):
            raise ValueError('name the markers to scan too, as in ["prot_*", "!prot_plate"]')
        return markers


class _OfMarkers(Section):
    variables: dict[str, VariableSettings] = Field(default={})

    def declared(self, name: str) -> VariableSettings | None:
        """Under the marker's name, or else under the first pattern that matches it."""
        key = declaring_key(name, self.variables)
        return None if key is None else self.variables[key]


class MarkerSettings(_OfMarkers):
    """What the reading of the markers is handed."""

    cohort: CohortSettings
    markers: tuple[str, ...]
    reserved: tuple[str, ...] = ()  # columns that `markers` takes in, but that have another use
    other_outcomes: tuple[str, ...] = ()  # their columns, which decide if a row is empty
    sets: str | None = None  # the column of matched sets

    @classmethod
    def located(cls, values: dict[str, Any], paths: list[Path]) -> Self:
        """The reverse of `portable`."""
        settings = cls.model_validate(values)
        cohort = settings.cohort.with_paths(path.resolve() for path in paths)
        return settings.model_copy(update={"cohort": cohort})


class FitSettings(_OfMarkers):
    """What the fits of one model are handed."""

    formula: str
    term: str
    analysis: str
    ties: str
    mask: bool


def declaring_key(name: str, variables: Mapping[str, VariableSettings]) -> str | None:
    if name in variables:
        return name
    return next(
        (key for key in sorted(variables, key=is_pattern) if matcher(key).fullmatch(name)), None
    )


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


@cache
def matcher(pattern: str) -> re.Pattern[str]:
    """Brackets stand for themselves, as they do in the names of lipids."""
    wildcards = {"*": ".*", "?": "."}
    return re.compile("".join(wildcards.get(c) or re.escape(c) for c in pattern), re.IGNORECASE)


def is_listed(name: str, markers: Iterable[str]) -> bool:
    """Whether `scan.markers` takes in this name."""
    found = [given for given in markers if matcher(given.removeprefix(EXCEPT)).fullmatch(name)]
    return bool(found) and not any(given.startswith(EXCEPT) for given in found)
