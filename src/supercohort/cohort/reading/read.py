"""Read the columns that an analysis needs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from supercohort.cohort.reading.table import Expect, Field, Table
from supercohort.config.files import FileSettings
from supercohort.errors import InputError, suggestion


def _frame(source: Any, settings: FileSettings) -> pl.DataFrame:
    source = settings.file if source is None else source
    if isinstance(source, str | Path):
        if Path(source).suffix == ".parquet":
            return pl.read_parquet(source)
        return pl.read_csv(source, infer_schema_length=None, null_values=["NA", "."])
    return source if isinstance(source, pl.DataFrame) else pl.from_pandas(source)


def column_names(source: Any, settings: FileSettings) -> list[str]:
    return _frame(source, settings).columns


def _field(series: pl.Series) -> Field:
    if series.dtype.is_numeric() or series.dtype == pl.Boolean:
        return Field("number", series.cast(pl.Float64).to_numpy(writable=True))
    if series.dtype == pl.Date:
        return Field("date", series.to_physical().cast(pl.Float64).to_numpy(writable=True))
    text = series.cast(pl.String)
    levels = tuple(sorted(text.drop_nulls().unique()))
    codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Float64)
    return Field("text", codes.to_numpy(writable=True), levels)


def read_table(
    source: Any,
    wanted: Mapping[str, Expect],
    settings: FileSettings,
    limits: Mapping[str, float] | None = None,
) -> Table:
    frame = _frame(source, settings)
    for name in [*wanted, *([settings.id] if settings.id else [])]:
        if name not in frame.columns:
            raise InputError(f"There is no column '{name}'.{suggestion(name, frame.columns)}")
    ids = frame[settings.id].to_numpy() if settings.id else None
    if ids is not None and ids.dtype == object:
        ids = ids.astype(str)
    fields = {name: _field(frame[name]) for name in wanted}
    return Table(fields, ids, np.arange(1, frame.height + 1))
