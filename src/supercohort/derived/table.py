"""What a derived table declares."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl

from supercohort.cells.findings import Findings
from supercohort.cells.grid import Cell
from supercohort.config.settings import Settings
from supercohort.diagnostics.checked_run import CheckedRun

# Each part of a table, with the cell that it is of.
Rows = Iterable[tuple[Cell | None, pl.DataFrame]]


@dataclass(frozen=True)
class DerivedTable:
    """A file NAME.csv, and the attribute `Result.NAME`. It needs one of its two functions."""

    name: str
    description: str  # the attribute's docstring
    # For a table that needs the people: one cell's rows, computed and stored with its fits.
    of_cell: Callable[[CheckedRun], pl.DataFrame] | None = None
    # For any other table: its rows from the stored findings of all the cells. If this gives no
    # part, those of `of_cell` are taken.
    of_findings: Callable[[Findings], Rows] | None = None
    applies: Callable[[Settings], bool] = lambda _: True  # to this config, or to this cell of it
    caption: str = ""  # with one, the report and its workbook show the table as it is
    names_its_cells: bool = False  # even for a single model
    after_the_cell: tuple[str, ...] = ()  # columns that are newer than the cell's, so follow them


def frame(**columns: object) -> pl.DataFrame:
    return pl.DataFrame(columns, nan_to_null=True)
