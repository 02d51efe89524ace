"""CSV and its kin, streamed so that only the used columns are ever held."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from supercohort.cohort.reading.capacity import MAX_LINE_BYTES
from supercohort.cohort.reading.decoding import TextFile, open_text
from supercohort.cohort.reading.dialect import Dialect, find_dialect
from supercohort.cohort.reading.names import Header
from supercohort.cohort.reading.source import Batch, Source
from supercohort.config.files import FileSettings
from supercohort.core.arrays import Ints
from supercohort.core.notes import Note
from supercohort.errors import InputError


def open_delimited(path: Path, origin: str, settings: FileSettings, zipped: bool) -> Source:
    file = open_text(path, origin, zipped, settings.encoding)
    dialect = find_dialect(file, settings)
    return Source(
        Header(dialect.names, origin),
        lambda positions: _batches(file, dialect, positions),
        decimal=dialect.decimal,
    )


class _OddRows:
    """Rows with too few or too many cells: skipped if blank, else refused.

    Arrow's parser is used because it checks every row's width, also in unused columns. A stray
    delimiter would otherwise shift values into the wrong column without a sign.
    """

    def __init__(self, file: TextFile, dialect: Dialect) -> None:
        self._file, self._dialect = file, dialect
        self.skipped: list[int] = []  # counted from 0, below the header
        self.error: InputError | None = None

    def __call__(self, row: Any) -> str:
        index = row.number - self._dialect.header_line - 1
        if not row.text.strip(f'{self._dialect.delimiter} \t"\x1a\u00a0'):
            self.skipped.append(index)
            return "skip"
        number = self._dialect.header_row + 1 + index
        self.error = _wrong_width(self._file, number, row.actual_columns, row.expected_columns)
        return "error"

    def row_numbers(self, start: int, count: int) -> Ints:
        """Where the kept rows from `start` on stand in the file."""
        kept = np.arange(start, start + count)
        skipped = np.array(self.skipped, np.intp)
        before = np.searchsorted(skipped - np.arange(len(skipped)), kept, side="right")
        return self._dialect.header_row + 1 + kept + before


def _wrong_width(file: TextFile, row: int, actual: int, expected: int) -> InputError:
    cause = "Remove a note below the data, close an open quote, or check that the file is complete"
    if actual > expected:
        cause = "Put quotes around a value that contains the delimiter"
    return InputError(
        f"Row {row} of {file.origin} has {actual} cell(s), but the header has {expected}. "
        f"{cause}; or set cohort.delimiter."
    )


def _batches(file: TextFile, dialect: Dialect, positions: list[int]) -> Iterator[Batch]:
    odd = _OddRows(file, dialect)
    rows = 0
    try:
        for block in _blocks(file, dialect, positions, odd):
            columns: dict[int, pl.Series] = {}
            notes: tuple[Note, ...] = ()
            for position, cells in zip(positions, block.columns, strict=True):
                try:
                    columns[position] = pl.Series(cells.cast(pa.string()))
                except pa.ArrowInvalid:
                    columns[position], notes = _decoded(file, cells), file.guess_notes()
            yield Batch(columns, odd.row_numbers(rows, block.num_rows), notes=notes)
            rows += block.num_rows
    except pa.ArrowInvalid:
        if odd.error is not None:
            raise odd.error from None
        if _count_lines(file) <= dialect.header_line:
            return
        _check_rows(file, dialect)
        raise
    if _count_lines(file) != dialect.header_line + rows + len(odd.skipped):
        _check_rows(file, dialect)


def _blocks(file: TextFile, dialect: Dialect, positions: list[int], odd: _OddRows) -> Iterator[Any]:
    used = [str(position) for position in positions]
    reading = pyarrow.csv.ReadOptions(
        column_names=[str(position) for position in range(len(dialect.names))],
        skip_rows=dialect.header_line,
        block_size=MAX_LINE_BYTES,
        encoding=file.wide or "utf8",
        use_threads=False,  # with threads, the parser does not know row numbers
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=dialect.delimiter,
        newlines_in_values=True,
        ignore_empty_lines=False,
        invalid_row_handler=odd,
    )
    converting = pyarrow.csv.ConvertOptions(
        include_columns=used,
        column_types=dict.fromkeys(used, pa.binary()),
        null_values=["", "NA"],
        strings_can_be_null=True,
    )
    stream = pa.input_stream(str(file.path), compression="gzip" if file.zipped else None)
    yield from pyarrow.csv.open_csv(stream, reading, parsing, converting)


def _decoded(file: TextFile, cells: Any) -> pl.Series:
    coded = cells.dictionary_encode()
    texts = pl.Series([file.decode(cell) for cell in coded.dictionary.to_pylist()])
    return texts.gather(pl.Series(coded.indices))


def _count_lines(file: TextFile) -> int:
    with file.lines() if file.wide else file.raw() as stream:
        feeds = returns = 0
        ends: Any = ("\n", "\r") if file.wide else (b"\n", b"\r")
        closed = True
        while chunk := stream.read(2**20):
            feeds += chunk.count(ends[0])
            returns += 0 if feeds else chunk.count(ends[1])
            closed = chunk.endswith(ends)
    return (feeds or returns) + (not closed)


def _check_rows(file: TextFile, dialect: Dialect) -> None:
    """Fewer rows than lines: either cells hold line breaks, or an open quote swallowed rows."""
    number, width = dialect.header_row, len(dialect.names)
    with file.lines() as lines:
        for _ in range(dialect.header_line):
            next(lines)
        try:
            for row in csv.reader(lines, delimiter=dialect.delimiter, strict=True):
                number += 1
                if len(row) != width and any(cell.strip(" \t\x1a\u00a0") for cell in row):
                    raise _wrong_width(file, number, len(row), width)
        except csv.Error:
            raise InputError(
                f"Row {number + 1} of {file.origin} has a quote that is not closed properly. "
                "Close or remove it."
            ) from None
