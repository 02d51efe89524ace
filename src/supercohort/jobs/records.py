"""The small records that only the workflow needs."""

from dataclasses import dataclass

from supercohort.core.arrays import Floats


@dataclass(frozen=True)
class Done:
    """A step that has no result of its own has finished."""


@dataclass(frozen=True)
class Generated:
    checksum: str  # of the synthetic cohort's file


@dataclass(frozen=True)
class InputFiles:
    checksums: dict[str, str]  # by file name


@dataclass(frozen=True)
class Predicted:
    influence: Floats


@dataclass(frozen=True)
class Reported:
    text: str  # the results and the warnings, as the console shows them


@dataclass(frozen=True)
class Selected:
    existed: bool  # the list was there already


def subgroup_part(label: str) -> str:
    """Name the part of the record of `read` that holds a subgroup's members."""
    return f"subgroup-{label.encode().hex()}"
