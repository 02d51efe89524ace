"""A step that these people cannot support. In a study of several cells, the others go on."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from supercohort.errors import InputError

UNFITTABLE = (InputError, np.linalg.LinAlgError)
Record = TypeVar("Record")


@dataclass(frozen=True)
class Failure:
    """What a job stores in the place of a step's result."""

    reason: str


def unless_failed(record: Record | Failure) -> Record:
    """Return the record, or raise the error that its step met."""
    if isinstance(record, Failure):
        raise InputError(record.reason)
    return record
