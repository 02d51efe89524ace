"""CSV and its kin, streamed so that only the used columns are ever held.

Arrow's parser does the bulk, because it checks the width of every row, in unused columns too: a
stray delimiter would otherwise shift values into the wrong column without a sign. Where it meets
anything irregular, Python's slower parser takes over, to carry on or to name the row.
"""

import csv
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from supercohort.config.files import FileSettings
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.capacity import MAX_LINE_BYTES, check_size, line_too_long
from supercohort.reading.formats.decoding import TextFile, open_text
from supercohort.reading.formats.dialect import Dialect, find_dialect
from supercohort.reading.formats.layout import HEAD_ROWS
from supercohort.reading.formats.packing import chunks, is_packed, unpacked
from supercohort.reading.formats.quotes import check_one_row, records
from supercohort.reading.formats.source import SEPARATOR, Batch, Source
from supercohort.reading.names import Header

_CELLS_A_BATCH = 500_000
_ROWS_A_BATCH = 250_000  # a block of empty lines holds millions
_NOTHING = " \t\x1a\u00a0"  # \x1a ends a DOS file

Block = list[Any]  # the used columns of some rows, as Arrow arrays of bytes


def open_delimited(path: Path, origin: str, settings: FileSettings) -> Source:
    file = open_text(path, origin, settings.encoding)
    return text_source(file, find_dialect(file, settings))


def text_source(file: TextFile, dialect: Dialect) -> Source:
    def batches(positions: list[int]) -> Iterator[Batch]:
        row = dialect.header_row + 1
        broken: list[int] = []
        for block in _blocks(file, dialect, positions, broken):
            texts, guessed = zip(*(_decode(file, cells) for cells in block), strict=True)
            yield Batch(
                dict(zip(positions, texts, strict=True)),
                np.arange(row, row + len(block[0])),
                notes=file.guess_notes() if any(guessed) else (),
            )
            row += len(block[0])
        if broken:
            message = (
                "{origin} has more lines than rows: quoted cells hold line breaks, first in row "
                "{line}. If a stray quote is the cause, remove it."
            )
            yield Batch(
                {},
                np.arange(0),
                notes=(
                    Note(
                        "line_breaks",
                        message,
                        count=len(broken),
                        origin=file.origin,
                        line=broken[0],
                    ),
                ),
            )

    def joined(groups: list[list[int]]) -> Iterator[list[str]]:
        """Arrow would make millions of arrays: one for each column of every few rows."""
        pickers = list(map(_picker, groups))
        for row in _rows(file, dialect, []):
            yield [_joined(file, pick(row)) for pick in pickers]

    header = Header(dialect.names, file.origin, dialect.lacks_header)
    return Source(header, batches, decimal=dialect.decimal, joined=joined)


def _picker(positions: list[int]) -> Callable[[list[str]], Sequence[str]]:
    if positions and positions[-1] - positions[0] >= len(positions):
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[-1] + 1) if positions else slice(0))


def _joined(file: TextFile, cells: Sequence[str]) -> str:
    text = SEPARATOR.join(cells)
    if text.count(SEPARATOR) >= len(cells):
        text = SEPARATOR.join(cell.replace(SEPARATOR, "?") for cell in cells)
    return text if text.isascii() else file.decode(text.encode(errors="surrogateescape"))


def _decode(file: TextFile, cells: Any) -> tuple[pl.Series, bool]:
    """The cells as text, and whether that took a legacy code page."""
    try:
        return pl.Series(cells.cast(pa.string())), False
    except pa.ArrowInvalid:
        coded = cells.dictionary_encode()
        texts = pl.Series([file.decode(cell) for cell in coded.dictionary.to_pylist()])
        return texts.gather(pl.Series(coded.indices)), True


def _blocks(
    file: TextFile, dialect: Dialect, positions: list[int], broken: list[int]
) -> Iterator[Block]:
    """`broken` gathers the rows that take several lines."""
    done, lines = 0, _count_lines(file)
    if file.wide is None:
        try:
            for block in _fast_blocks(file, dialect, positions):
                yield block
                done += len(block[0])
            # With fewer rows than lines, an open quote may have swallowed some.
            if dialect.header_line + done == lines:
                return
        except pa.ArrowInvalid:
            pass
    rest = islice(_rows(file, dialect, broken), done, None)
    rows = ([row[at] for at in positions] for row in rest)
    while chunk := list(islice(rows, _CELLS_A_BATCH // len(positions))):
        yield [
            pl.Series([cell.encode(errors="surrogateescape") for cell in column]).to_arrow()
            for column in zip(*chunk, strict=True)
        ]


def _fast_blocks(file: TextFile, dialect: Dialect, positions: list[int]) -> Iterator[Block]:
    used = [str(position) for position in positions]
    reading = pyarrow.csv.ReadOptions(
        column_names=[str(position) for position in range(len(dialect.names))],
        skip_rows=dialect.header_line,
        block_size=MAX_LINE_BYTES,
        use_threads=False,
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=dialect.delimiter,
        quote_char='"' if dialect.quoted else False,
        newlines_in_values=True,
        ignore_empty_lines=False,
    )
    converting = pyarrow.csv.ConvertOptions(
        include_columns=used,
        column_types=dict.fromkeys(used, pa.binary()),
        null_values=["", "NA"],
        strings_can_be_null=True,
    )
    with unpacked(file.path) if is_packed(file.path) else pa.OSFile(str(file.path)) as stream:
        for block in pyarrow.csv.open_csv(stream, reading, parsing, converting):
            for start in range(0, len(block), _ROWS_A_BATCH):
                yield block.slice(start, _ROWS_A_BATCH).columns


def _count_lines(file: TextFile) -> int:
    """Also the one pass that holds the file to the limits, before any of it is parsed."""
    feeds, unbroken = 0, 0
    for chunk in chunks(file.path, file.origin):
        end = b"\n" if b"\n" in chunk else b"\r"
        first = chunk.find(end)
        unbroken += len(chunk) if first < 0 else first
        if unbroken > MAX_LINE_BYTES:
            raise line_too_long(feeds + 1, file.origin)
        if first >= 0:
            unbroken = len(chunk) - chunk.rfind(end) - 1
        feeds += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(end)))
        check_size(feeds - HEAD_ROWS, 0, file.origin)
    return feeds + (unbroken > 0)


def _rows(file: TextFile, dialect: Dialect, broken: list[int]) -> Iterator[list[str]]:
    """Every row below the header, at the header's width."""
    number, width = dialect.header_row, len(dialect.names)
    with file.lines() as lines:
        below = islice(lines, dialect.header_line, None)
        try:
            for row, taken in records(below, dialect.delimiter, dialect.quoted):
                number += 1
                if len(taken) > 1:
                    check_one_row(taken, dialect.delimiter, width, number, file.origin)
                    broken.append(number)
                if dialect.padded and not any(cell.strip(_NOTHING) for cell in row[width:]):
                    del row[width:]
                if len(row) == width:
                    yield row
                elif any(cell.strip(_NOTHING) for cell in row):
                    raise _wrong_width(file, number, len(row), width)
                else:
                    yield [""] * width
        except csv.Error:
            raise InputError(
                f"Row {number + 1} of {file.origin} has a quote that is not closed properly. "
                "Close or remove it."
            ) from None


def _wrong_width(file: TextFile, row: int, actual: int, expected: int) -> InputError:
    remedy = "Remove any note below the data, and check that the file is complete"
    if actual > expected:
        remedy = "Put quotes around a value that contains the delimiter, or set cohort.delimiter"
    return InputError(
        f"Row {row} of {file.origin} has {actual} cell(s), but the header has {expected}. {remedy}."
    )
