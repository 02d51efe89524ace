"""What each column of a file is like, for a starter config."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from supercohort.config.files import FileSettings
from supercohort.core.arrays import Flags, Floats
from supercohort.errors import InputError
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.columns.cells import Cells
from supercohort.reading.columns.fields import Column, interpret
from supercohort.reading.formats.layout import is_data
from supercohort.reading.formats.source import Source
from supercohort.reading.names import no_header
from supercohort.reading.one_file import load_cells
from supercohort.reading.table import Field

MAX_SURVEYED = 200  # of a wider file, only so many columns and those with telling names are read
FEW_VALUES = 12
_AT_ONCE = 25


@dataclass(frozen=True)
class Profile:
    name: str
    kind: str  # number, text, date, or unclear where the reader needs a setting
    filled: Flags
    distinct: int
    smallest: float = np.nan  # for guessing; never shown
    upper: Flags | None = None  # who has the higher of just two values
    is_whole: bool = False
    is_censored: bool = False
    is_yes_no: bool = False
    is_mostly_numbers: bool = False  # of an unclear column: numbers, with a word such as "n.d."
    groups: NDArray[np.int8] | None = None  # which of a few values each person has; -1 for none
    largest: float = np.nan
    rows: Flags | None = None  # which of the file's are not blank throughout

    @property
    def missing(self) -> float:
        return 1 - float(self.filled.mean())

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self.filled)


def profile_columns(source: Source, is_telling: Callable[[str], bool]) -> list[Profile]:
    names = source.header.names
    if source.header.is_data or is_data(names):
        raise no_header(source.header.origin)
    chosen = [at for at, name in enumerate(names) if at < MAX_SURVEYED or is_telling(name)]
    chosen = [at for at in chosen if names[at] and names.count(names[at]) == 1][: 2 * MAX_SURVEYED]
    profiles = [
        profile
        for start in range(0, len(chosen), _AT_ONCE)
        for profile in _profiles(source, chosen[start : start + _AT_ONCE])
    ]
    used = np.logical_or.reduce([profile.filled for profile in profiles])
    if not used.any():
        raise InputError(f"There are no rows of data in {source.header.origin}.")
    return [_of_rows(profile, used) for profile in profiles]


def _of_rows(profile: Profile, rows: Flags) -> Profile:
    return replace(
        profile,
        rows=rows,
        filled=profile.filled[rows],
        upper=None if profile.upper is None else profile.upper[rows],
        groups=None if profile.groups is None else profile.groups[rows],
    )


def read_values(source: Source, profiles: list[Profile]) -> Iterator[Floats]:
    """Of columns that are not unclear. A profile keeps none, as a file may be large."""
    for start in range(0, len(profiles), _AT_ONCE):
        batch = profiles[start : start + _AT_ONCE]
        positions = [source.header.names.index(profile.name) for profile in batch]
        fields = {name: field for name, _, field in _fields(source, positions) if field}
        yield from (fields[profile.name].values[profile.rows] for profile in batch)


def _fields(source: Source, positions: list[int]) -> Iterator[tuple[str, Cells, Field | None]]:
    loaded = load_cells(source, set(positions), None, source.decimal, every_row=True)
    for position, cells in sorted(loaded.cells.items()):
        name = source.header.names[position]
        locator = CellLocator(name, source.header.origin, loaded.row_numbers)
        try:
            field, _ = interpret(cells, Column(locator, "any", source.decimal), FileSettings())
        except InputError:
            field = None
        yield name, cells, field


def _profiles(source: Source, positions: list[int]) -> Iterator[Profile]:
    for name, cells, field in _fields(source, positions):
        if field:
            yield _profile(name, field)
        else:
            filled = ~cells.blank
            numeric = bool(2 * np.count_nonzero(~np.isnan(cells.numbers)) > filled.sum())
            yield Profile(
                name, "unclear", filled, _distinct_cells(cells), is_mostly_numbers=numeric
            )


def _distinct_cells(cells: Cells) -> int:
    return len(np.unique(cells.numbers[~np.isnan(cells.numbers)])) + len(cells.word_counts())


def _profile(name: str, field: Field) -> Profile:
    known = ~np.isnan(field.values)
    values = np.unique(field.values[known])
    groups = None
    if len(values) <= FEW_VALUES:
        groups = np.where(known, values.searchsorted(field.values), -1).astype(np.int8)
    return Profile(
        name,
        field.kind,
        field.filled,
        len(values),
        values[0] if len(values) else np.nan,
        field.values == values[1] if len(values) == 2 else None,
        is_whole=not (values % 1).any(),
        is_censored=field.has_limits,
        is_yes_no=bool(field.truths),
        groups=groups,
        largest=values[-1] if len(values) else np.nan,
    )
