"""The log of a study."""

from collections.abc import Iterable

import polars as pl

from supercohort.cells.findings import Findings
from supercohort.core.cleaned import Exclusion
from supercohort.core.notes import Note
from supercohort.derived.table import DerivedTable, Rows


def notes_table(notes: Iterable[Note], exclusions: Iterable[Exclusion] = ()) -> pl.DataFrame:
    rows = [("info", "excluded", each.people, each.reason) for each in exclusions]
    rows += [(note.level, note.code, note.count, note.message) for note in notes]
    schema = {"level": str, "code": str, "count": int, "message": str}
    return pl.DataFrame(rows, schema, orient="row")


def _rows(findings: Findings) -> Rows:
    yield None, notes_table(findings.shared_notes)
    yield from ((each.cell, notes_table(each.notes, each.exclusions)) for each in findings.cells)


NOTES = DerivedTable("notes", "Every warning, exclusion, fallback and penalty.", of_findings=_rows)
