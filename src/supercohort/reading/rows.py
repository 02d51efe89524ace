"""Errors that point to a row of the user's file."""

from collections.abc import Callable

import numpy as np

from supercohort.core.arrays import Flags, Ints
from supercohort.errors import InputError
from supercohort.reading.table import Table

RowNamer = Callable[[int], str]  # from a position to words such as "row 12"


def row_namer(table: Table, kept: Ints) -> RowNamer:
    return lambda position: table.where(int(kept[position]))


def refuse_rows(bad: Flags, name_row: RowNamer, problem: str, remedy: str) -> None:
    if bad.any():
        others = np.count_nonzero(bad) - 1
        more = f" and {others:,} more" if others else ""
        raise InputError(f"{problem} in {name_row(int(bad.argmax()))}{more}. {remedy}")
