"""Typed columns, as the reader hands them to cleaning."""

from collections.abc import Callable, Collection, Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from supercohort.config.study import VariableSettings
from supercohort.core.arrays import Flags, Floats, Ints, Rows
from supercohort.core.notes import Note
from supercohort.core.variables import at_limits

# What the config implies about a column:
#   any     numbers if it holds numbers, else text
#   number  numbers, or an error
#   levels  categories: numbers and words may be mixed
#   time    numbers or dates
Expect = Literal["any", "number", "levels", "time"]
_UNDECLARED = VariableSettings()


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
    upper_limits: Floats | None = None  # likewise for ">8"
    label: str = ""  # the file's description of the column
    truths: tuple[str, ...] = ()  # the words that became 0 and 1
    batches: NDArray[np.object_] | None = None  # the plate of each value; "" where not known

    @property
    def censored(self) -> Flags:
        return np.isnan(self.values) & self.filled

    @property
    def at_limits(self) -> Floats:
        return at_limits(self.values, self.limits, self.upper_limits)

    @property
    def filled(self) -> Flags:
        """Where there is a value, censored or not."""
        return ~np.isnan(self.at_limits)

    @property
    def has_limits(self) -> bool:
        return self.limits is not None or self.upper_limits is not None

    def take(self, rows: Flags | Rows) -> "Field":
        return self._mapped(lambda cells, _: cells[rows])

    def spread(self, positions: Ints) -> "Field":
        """Like `take`, with a missing value for -1."""
        return self._mapped(lambda cells, gap: np.append(cells, gap).take(positions))

    def without(self, rows: Flags) -> "Field":
        return self._mapped(lambda cells, gap: np.where(rows, gap, cells))

    def with_values(self, rows: Ints, values: Floats) -> "Field":
        changed = self.values.copy()
        changed[rows] = values
        return replace(self, values=changed)

    def _mapped(self, change: Callable[[Any, Any], Any]) -> "Field":
        arrays = {name: getattr(self, name) for name in GAPS}
        changed = {n: change(cells, GAPS[n]) for n, cells in arrays.items() if cells is not None}
        return replace(self, **changed)


# A field's arrays, and what each holds for a missing value.
GAPS = {"values": np.nan, "limits": np.nan, "upper_limits": np.nan, "batches": np.array("", object)}


@dataclass(frozen=True)
class Request:
    """The columns to read, and what the config says of them."""

    wanted: Mapping[str, Expect]
    variables: Mapping[str, VariableSettings] = field(default_factory=dict)
    expensive: Collection[str] = ()
    sets: str | None = None  # the column of matched sets, with which a person may have several rows

    def declared(self, name: str) -> VariableSettings:
        return self.variables.get(name, _UNDECLARED)

    def batch_columns(self, name: str) -> tuple[str, ...]:
        """The columns that may name a variable's plate."""
        declared = self.declared(name)
        if declared.batch:
            return (declared.batch,)
        return declared.within if name in self.expensive else ()

    def within(self, names: Container[str]) -> "Request":
        return replace(self, wanted={name: e for name, e in self.wanted.items() if name in names})


@dataclass(frozen=True)
class Places:
    """The rows that are in a matched set, and any other rows of the same people."""

    person: Ints  # in the table
    number: Ints  # of the set, from 0; -1 for none
    fields: dict[str, Field]


@dataclass(frozen=True)
class Table:
    fields: dict[str, Field]  # by the name that was asked for, however the file spells it
    ids: NDArray[Any] | None  # integers or fixed-width text; present in every row
    row_numbers: Ints  # where a user finds each row in the file, for messages
    notes: tuple[Note, ...] = ()
    studies: tuple[tuple[str, int], ...] = ()  # the name and size of each study, if stacked
    repeats_ids: bool = False  # allowed only where cohort.restrict may leave one row of each
    places: Places | None = None

    def where(self, index: int) -> str:
        """Where a user finds a row, in words."""
        row = f"row {self.row_numbers[index]}"
        for study, size in self.studies:
            if index < size:
                return f"{row} of study '{study}'"
            index -= size
        return row
