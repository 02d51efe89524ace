"""A table with a column for each marker, served a group of columns at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from supercohort.core.arrays import Flags
from supercohort.reading.columns.cells import BLANKS
from supercohort.reading.formats.source import SEPARATOR, Batch, Source
from supercohort.reading.markers.spool import Spool

_BUFFERED = 32 * 2**20  # characters
_NOTHING = Batch({}, np.arange(0))


class WideTable:
    """Text is parsed once for all the groups. Columns outside them are few, and are kept."""

    def __init__(self, source: Source, others: Iterable[int], spool: Spool) -> None:
        self._source, self._spool = source, spool
        self._others = _in_one(source.batches(sorted({*others} or {0})))
        self.row_numbers = self._others.row_numbers

    def divide(self, groups: list[list[int]]) -> None:
        self._groups = groups
        if self._source.joined is not None and any(groups):
            self._fill(self._source.joined(groups))

    def column(self, position: int) -> pl.Series:
        if position not in self._others.columns:
            more = _in_one(self._source.batches([position]))
            self._others.columns.update(more.columns)
            self._others.labels.update(more.labels)
        return self._others.columns[position]

    def group(self, number: int) -> tuple[Batch, Flags]:
        """Its columns, and the rows in which any of them has something."""
        positions, filled = self._groups[number], np.zeros(len(self.row_numbers), bool)
        if not positions or not len(filled):
            return _NOTHING, filled
        if self._source.joined is not None:
            return self._parsed(number)
        batch = _in_one(self._source.batches(positions))
        for column in batch.columns.values():
            if filled.all():  # as a lab's rows soon are
                break
            has = column.is_not_nan() if column.dtype.is_float() else column.is_not_null()
            filled |= has.fill_null(False).to_numpy()
        return batch, filled

    def source(self, group: Batch = _NOTHING, rows: Flags | None = None) -> Source:
        """The table again, with only this group's markers, and only these rows."""
        kept = None if rows is None or rows.all() else pl.Series(np.flatnonzero(rows))

        def batches(positions: list[int]) -> Iterator[Batch]:
            held = group.columns
            columns = {at: held[at] if at in held else self.column(at) for at in positions}
            numbers = self.row_numbers
            if kept is not None:
                columns, numbers = {at: c.gather(kept) for at, c in columns.items()}, numbers[rows]
            yield Batch(columns, numbers, self._others.labels | group.labels, self._others.notes)

        return replace(self._source, batches=batches, rows=0)

    def _fill(self, rows: Iterator[list[str]]) -> None:
        waiting: list[list[str]] = []
        size = 0
        for row in rows:
            waiting.append(row)
            if (size := size + sum(map(len, row))) > _BUFFERED:
                self._flush(waiting)
                waiting, size = [], 0
        self._flush(waiting)

    def _flush(self, rows: list[list[str]]) -> None:
        for number, texts in enumerate(zip(*rows, strict=True)):
            self._spool.add(number, SEPARATOR.join(texts).encode())

    def _parsed(self, number: int) -> tuple[Batch, Flags]:
        """A column of plain numbers is converted here, with the rest of its group."""
        positions = self._groups[number]
        pieces = pl.Series([piece.decode() for piece in self._spool.pieces(number)])
        cells = pieces.str.split(SEPARATOR).explode(empty_as_null=False)
        numbers = cells.cast(pl.Float64, strict=False).to_numpy().reshape(-1, len(positions))
        plain = np.isfinite(numbers)
        gaps = np.flatnonzero(~plain)
        worded = np.zeros_like(plain)
        worded.flat[gaps] = ~cells.gather(gaps).str.to_lowercase().is_in(BLANKS).to_numpy()
        as_text = worded.any(axis=0) | (self._source.decimal != ".")
        columns = {
            at: cells.gather_every(len(positions), k) if as_text[k] else pl.Series(own)
            for k, (at, own) in enumerate(zip(positions, numbers.T.copy(), strict=True))
        }
        return Batch(columns, self.row_numbers), (plain | worded).any(axis=1)


def _in_one(batches: Iterable[Batch]) -> Batch:
    every = list(batches)
    notes = tuple(dict.fromkeys(note for batch in every for note in batch.notes))
    filled = [batch for batch in every if batch.columns]
    if len(filled) < 2:
        return replace(filled[0] if filled else _NOTHING, notes=notes)
    columns = {at: pl.concat([batch.columns[at] for batch in filled]) for at in filled[0].columns}
    numbers = np.concatenate([batch.row_numbers for batch in filled])
    return Batch(columns, numbers, filled[0].labels, notes)
