"""Every table of a study, by its name."""

from io import BytesIO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from supercohort.cells.findings import Findings
from supercohort.config.settings import Settings
from supercohort.derived.estimates import COVARIANCE, ESTIMATES
from supercohort.derived.notes import NOTES
from supercohort.derived.risk import BASELINE_HAZARD, RISK
from supercohort.derived.sample import IMPUTATIONS, SAMPLE
from supercohort.derived.scan import SCAN
from supercohort.derived.sensitivity import SENSITIVITY
from supercohort.derived.sizes import CELLS
from supercohort.derived.table import Rows
from supercohort.derived.tests import TESTS
from supercohort.diagnostics.checked_run import CheckedRun

TABLES = {
    each.name: each
    for each in (
        ESTIMATES,
        COVARIANCE,
        TESTS,
        SENSITIVITY,
        SAMPLE,
        IMPUTATIONS,
        NOTES,
        RISK,
        BASELINE_HAZARD,
        CELLS,
        SCAN,
    )
}
CELL_COLUMNS = {"outcome": pl.String, "model": pl.String, "subgroup": pl.String, "lag": pl.Float64}


def table_names(settings: Settings) -> list[str]:
    return [name for name, each in TABLES.items() if each.applies(settings)]


def tables_of_cell(run: CheckedRun) -> dict[str, NDArray[np.uint8]]:
    """Compute the tables that need this cell's people, as Parquet that a record can hold."""
    packed = {}
    for name in table_names(run.settings):
        if compute := TABLES[name].of_cell:
            compute(run).write_parquet(file := BytesIO())
            packed[name] = np.frombuffer(file.getvalue(), np.uint8)
    return packed


def table(findings: Findings, name: str) -> pl.DataFrame:
    """Return a table cell after cell. In a study of several, its last columns name the cell."""
    derived = TABLES[name]
    parts = list(derived.of_findings(findings)) if derived.of_findings else []
    parts = parts or list(_stored(findings, name))
    if not (findings.settings.has_cells or derived.names_its_cells):
        return pl.concat(rows for _, rows in parts)
    if not parts:
        return pl.DataFrame(schema=CELL_COLUMNS)
    whole = pl.concat((rows for _, rows in parts), how="diagonal_relaxed")
    # A variable of the imputed data sets may be called "model" too.
    whole = whole.rename({own: f"{own}_" for own in CELL_COLUMNS if own in whole.columns})
    values = [[getattr(cell, own, None) for own in CELL_COLUMNS] for cell, _ in parts]
    cells = pl.DataFrame(values, CELL_COLUMNS, orient="row")
    cells = cells[np.arange(len(parts)).repeat([len(rows) for _, rows in parts])]
    return whole.hstack(cells).select(pl.exclude(derived.after_the_cell), *derived.after_the_cell)


def _stored(findings: Findings, name: str) -> Rows:
    cells = (each for each in findings.cells if name in each.tables)
    return ((each.cell, pl.read_parquet(each.tables[name].tobytes())) for each in cells)
