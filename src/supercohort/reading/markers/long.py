"""A table with a row for each sample and assay, served a group of assays at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from io import BytesIO

import numpy as np
import polars as pl

from supercohort.errors import InputError
from supercohort.reading.formats.source import Batch
from supercohort.reading.lab.files import LabFile, assay_codes
from supercohort.reading.markers.spool import Spool

_ROWS_A_PIECE = 500_000  # of all the groups together


class LongTable:
    def __init__(
        self, file: LabFile, groups: list[list[int]], others: Iterable[int], spool: Spool
    ) -> None:
        """`groups` are positions in the file's header of assays; `others` of its own columns."""
        assert file.long is not None
        self._file, self._spool = file, spool
        key, at_id = file.long[0], file.source.header.position(file.id)
        codes = {file.header.names[at]: k for k, group in enumerate(groups) for at in group}
        self._first = Batch({}, np.arange(0))
        ids, waiting = [], list[pl.DataFrame]()
        if own := [at for group in groups for at in group if at < len(file.source.header.names)]:
            raise InputError(
                f"scan.markers: '{file.header.names[own[0]]}' is a column of {file.header.origin}, "
                "which has a row for each sample and assay. Name its assays."
            )
        for batch in file.source.batches(sorted({*file.long, at_id, *others})):
            notes = tuple(dict.fromkeys((*self._first.notes, *batch.notes)))
            self._first = replace(self._first, notes=notes, labels=batch.labels)
            if batch.columns:
                ids.append(batch.columns[at_id].unique())
                frame = {str(at): column for at, column in batch.columns.items()}
                frame["group"] = pl.Series(assay_codes(batch.columns[key], codes))
                waiting.append(pl.DataFrame(frame | {"row": pl.Series(batch.row_numbers)}))
            if sum(map(len, waiting)) > _ROWS_A_PIECE:
                self._flush(waiting)
        self._flush(waiting)
        self.ids = (
            pl.concat(ids).unique(maintain_order=True) if ids else pl.Series([], dtype=pl.String)
        )

    def _flush(self, waiting: list[pl.DataFrame]) -> None:
        rows = pl.concat(waiting).filter(pl.col("group") >= 0) if waiting else pl.DataFrame()
        for part in rows.partition_by("group") if len(rows) else ():
            buffer = BytesIO()
            part.drop("group").write_ipc(buffer, compression="lz4")
            self._spool.add(part["group"][0], buffer.getvalue())
        waiting.clear()

    def file(self, number: int) -> LabFile:
        """The file again, with only this group's rows."""

        def batches(positions: list[int]) -> Iterator[Batch]:
            rows = pl.concat(map(pl.read_ipc, self._spool.pieces(number)), rechunk=True)
            columns = {at: rows[str(at)] for at in positions}
            yield replace(self._first, columns=columns, row_numbers=rows["row"].to_numpy())

        return replace(self._file, source=replace(self._file.source, batches=batches, rows=0))
