"""Parquet files."""

from pathlib import Path

import polars as pl

from supercohort.cohort.reading.names import Header
from supercohort.cohort.reading.source import Batch, Source, whole


def open_parquet(path: Path, origin: str) -> Source:
    scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    names = scan.collect_schema().names()

    def batches(positions: list[int]) -> list[Batch]:
        columns = scan.select(pl.nth(positions)).collect().get_columns()
        ordered = [
            _in_declared_order(path, column) if column.dtype == pl.Categorical else column
            for column in columns
        ]
        return whole(dict(zip(positions, ordered, strict=True)))

    return Source(Header(names, origin), batches, scan.select(pl.len()).collect().item())


def _in_declared_order(path: Path, column: pl.Series) -> pl.Series:
    """pandas and R store a factor's levels in order, which polars does not keep."""
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as file:
        if not {b"pandas", b"r"} & set(file.schema_arrow.metadata or ()):
            return column
        chunks = file.read(columns=[column.name]).column(0).chunks
    levels = dict.fromkeys(level for chunk in chunks for level in chunk.dictionary.to_pylist())
    return column.cast(pl.String).cast(pl.Enum(list(levels)))
