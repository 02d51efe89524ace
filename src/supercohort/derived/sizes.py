"""The size of each cell."""

import polars as pl

from supercohort.cells.findings import Findings
from supercohort.derived.table import DerivedTable, Rows

_COLUMNS = {"people": pl.Float64, "cases": pl.Int64, "person_time": pl.Float64, "reason": pl.String}


def _rows(findings: Findings) -> Rows:
    for each in findings.cells:
        yield each.cell, pl.DataFrame([vars(each.size) | {"reason": each.reason or None}], _COLUMNS)


CELLS = DerivedTable(
    "cells",
    "The people, cases and person-time of each cell, and why any was not fitted.",
    of_findings=_rows,
    names_its_cells=True,
)
