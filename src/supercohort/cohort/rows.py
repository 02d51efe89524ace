"""Errors that point to a row of the user's file."""

from collections.abc import Callable

import numpy as np

from supercohort.cohort.reading.table import Table
from supercohort.core.arrays import Flags, Ints
from supercohort.errors import InputError

Place = Callable[[int], str]  # from a position to words such as "row 12"


def places(table: Table, kept: Ints) -> Place:
    return lambda position: table.where(int(kept[position]))


def refuse_rows(bad: Flags, place: Place, problem: str, remedy: str) -> None:
    if bad.any():
        others = np.count_nonzero(bad) - 1
        more = f" and {others:,} more" if others else ""
        raise InputError(f"{problem} in {place(int(bad.argmax()))}{more}. {remedy}")


def people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"
