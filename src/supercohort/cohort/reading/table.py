"""Typed columns, as the reader hands them to cleaning."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note

# What the config implies about a column:
#   any     numbers if it holds numbers, else text
#   number  numbers, or an error
#   levels  categories: numbers and words may be mixed
#   time    numbers or dates
Expect = Literal["any", "number", "levels", "time"]


@dataclass(frozen=True)
class Field:
    """One column. NaN marks a missing or censored value.

    A `number` holds its values, with yes/no and true/false as 1 and 0. `text` holds indices into
    `levels`. A `date` holds days since 1970.
    """

    kind: Literal["number", "text", "date"]
    values: Floats
    levels: tuple[str, ...] = ()  # sorted, or in the order that the file declares
    labels: dict[float, str] = field(default_factory=dict)  # the value labels of a `number`
    limits: Floats | None = None  # 0.5 where the file says "<0.5"; NaN elsewhere

    @property
    def filled(self) -> Flags:
        """Where there is a value, censored or not."""
        known = ~np.isnan(self.values)
        return known if self.limits is None else known | ~np.isnan(self.limits)


@dataclass(frozen=True)
class Table:
    fields: dict[str, Field]  # by the name that was asked for, however the file spells it
    ids: NDArray[Any] | None  # integers or fixed-width text; present in every row, and unique
    row_numbers: Ints  # where a user finds each row in the file, for messages
    notes: tuple[Note, ...] = ()
    studies: tuple[tuple[str, int], ...] = ()  # the name and size of each study, if stacked

    def where(self, index: int) -> str:
        """Where a user finds a row, in words."""
        row = f"row {self.row_numbers[index]}"
        for study, size in self.studies:
            if index < size:
                return f"{row} of study '{study}'"
            index -= size
        return row
