"""SAS, Stata and SPSS files. Their special and user-defined missing values arrive as nulls."""

from pathlib import Path
from typing import Any

import pyreadstat

from supercohort.cohort.reading.names import Header
from supercohort.cohort.reading.source import Batch, Source, numeric_labels, whole


def open_statistical(path: Path, origin: str, kind: str, encoding: str | None) -> Source:
    reader = getattr(pyreadstat, f"read_{kind}")

    def read(**options: Any) -> tuple[Any, Any]:
        try:
            return reader(str(path), output_format="polars", **options)
        except (UnicodeError, pyreadstat.ReadstatError):
            if encoding is None or kind == "por":
                raise
            return reader(str(path), output_format="polars", encoding=encoding, **options)

    _, about = read(metadataonly=True)
    names = about.column_names

    def batches(positions: list[int]) -> list[Batch]:
        frame, _ = read(usecols=[names[position] for position in positions])
        columns = {at: frame[names[at]] for at in positions}
        labels = {
            at: numeric_labels(about.variable_value_labels.get(names[at], {})) for at in positions
        }
        return whole(columns, labels=labels)

    return Source(Header(names, origin), batches, about.number_rows or 0)
