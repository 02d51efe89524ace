"""What every file format provides."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from supercohort.core.arrays import Flags, Ints
from supercohort.core.notes import Note
from supercohort.reading.columns.cells import DECLARED_MISSING
from supercohort.reading.columns.numerals import beyond_doubt
from supercohort.reading.names import Header, tidy

SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Labels:
    """What a statistical package says about a column."""

    variable: str = ""
    values: dict[float, str] = field(default_factory=dict)
    special: dict[str, str] = field(default_factory=dict)  # of missing values such as Stata's .a

    @classmethod
    def tidied(cls, variable: str | None, values: Mapping[Any, str]) -> "Labels":
        coded = {float(k): tidy(text) for k, text in values.items() if not isinstance(k, str)}
        ordered = sorted(item for item in coded.items() if item[1] and not np.isnan(item[0]))
        special = {f".{k.lower()}": tidy(text) for k, text in values.items() if isinstance(k, str)}
        return cls(tidy(variable or ""), dict(ordered), special)


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of the columns asked for. An Enum carries a declared order of levels."""

    columns: dict[int, pl.Series]  # by position in the header
    row_numbers: Ints
    labels: dict[int, Labels] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Source:
    """An opened table, of which only the header need have been read."""

    header: Header
    batches: Callable[[list[int]], Iterable[Batch]]
    rows: int = 0  # where it is known before reading
    decimal: str | None = "."  # the mark that the file as a whole suggests
    is_vendors: bool = False  # laid out by Olink or SomaScan, whose names of columns are known
    failed_checks: dict[int, str] = field(default_factory=dict)  # the vendor's, by column
    controls: frozenset[int] = frozenset()  # the vendor's columns that measure no human protein
    # Of text: for each row of `batches`, the cells of each group of columns, joined by SEPARATOR.
    joined: Callable[[list[list[int]]], Iterator[list[str]]] | None = None


def whole(
    columns: dict[int, pl.Series],
    first_row: int = 1,
    labels: dict[int, Labels] | None = None,
) -> list[Batch]:
    """A table that was read in one go."""
    rows = max(map(len, columns.values()), default=0)
    return [Batch(columns, np.arange(first_row, first_row + rows), labels or {})]


def with_declared_missing(numbers: pl.Series, missing: Flags) -> pl.Series:
    """As text that keeps the missing values' codes, since one may mean "below the limit"."""
    if not missing.any():
        return numbers
    text = numbers.fill_nan(None).cast(pl.String)
    codes = DECLARED_MISSING + text.str.strip_suffix(".0")
    return codes.zip_with(pl.Series(missing), beyond_doubt(text))
