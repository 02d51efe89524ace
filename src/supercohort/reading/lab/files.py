"""A lab's file as tables with a column for each biomarker, whether it is wide or long."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from supercohort.config.files import FileSettings
from supercohort.core.arrays import Ints, Rows
from supercohort.errors import InputError
from supercohort.reading.capacity import check_size
from supercohort.reading.columns.cells import split_cells, trim
from supercohort.reading.formats.opening import open_source
from supercohort.reading.formats.source import Batch, Source
from supercohort.reading.names import Header, absent_column, fold

_VENDORS_ID = "SampleID"
_OLINK_ASSAY, _OLINK_ID = "Assay", "OlinkID"
_OLINK_VALUES = ("NPX", "Quantified_value", "QuantifiedValue")
_MOST_ASSAYS = 100_000


@dataclass(frozen=True)
class LabFile:
    source: Source
    id: str
    header: Header  # in a long file, its own columns and then its assays
    long: tuple[int, int] | None = None  # the positions of the assay's name and of its result
    hidden: tuple[str, ...] = ()  # assays that have no name but one that `is_taken`

    def is_assay(self, name: str) -> bool:
        """Is this a name for some of the rows of a long file?"""
        return self.header.position(name) >= len(self.source.header.names)

    def tables(self, assays: list[str], positions: Iterable[int]) -> Iterator[Source]:
        """The rows of each of these assays, with its name as another for the result's column."""
        assert self.long is not None
        key, value = self.long
        own = {name: self.header.names[self.header.position(name)] for name in assays}
        codes = {assay: code for code, assay in enumerate(own.values())}
        kept = [
            _by_assay(batch, key, codes)
            for batch in self.source.batches(sorted({key, value, *positions}))
        ]
        names = self.source.header.names
        for name in assays:

            def batches(positions: list[int], code: int = codes[own[name]]) -> Iterator[Batch]:
                for batch in (rows_of(code) for rows_of in kept):
                    found = batch.columns and batch.columns | {len(names): batch.columns[value]}
                    yield replace(batch, columns={at: found[at] for at in positions if found})

            header = Header([*names, name], self.header.origin)
            yield replace(self.source, header=header, batches=batches, rows=0)


def open_lab_file(
    path: Path, settings: FileSettings, study: str | None, is_taken: Callable[[str], bool]
) -> LabFile:
    """No assay answers to a name that `is_taken`."""
    name = settings.biomarker_id or settings.id
    assert name is not None
    source = open_source(path, settings.model_copy(update={"id": name}), study, is_second=True)
    header = source.header
    if header.aliases:
        free = [(alias, at) for alias, at in header.aliases if not is_taken(alias)]
        header = Header(header.names, header.origin, aliases=free)
        source = replace(source, header=header)
    values = [settings.value_column] if settings.value_column else _OLINK_VALUES
    value = next((column for column in values if column in header), None)
    assay = settings.assay_column or _OLINK_ASSAY
    if value and assay in header and any(column in header for column in _OLINK_VALUES):
        source = replace(source, is_vendors=True)
    if name not in header and not settings.biomarker_id and source.is_vendors:
        name = _VENDORS_ID
    if name not in header:
        raise InputError(
            f"{absent_column(name, [header], '')} Set cohort.biomarker_id to that file's id."
        )
    if settings.assay_column and assay in header and value is None:
        raise InputError(f"Set cohort.value_column to the column of results in {header.origin}.")
    if value is None or assay not in header:
        return LabFile(source, name, header)
    value = (
        settings.value_column or _olink_value(source, settings.decimal or source.decimal) or value
    )
    # One protein may be on several panels, and only Olink's id tells those assays apart.
    key = _OLINK_ID if _OLINK_ID in header and not settings.assay_column else assay
    long = header.position(key), header.position(value)
    assays, hidden = _with_assays(source, long[0], header.position(assay), is_taken)
    return LabFile(source, name, assays, long, hidden)


def _olink_value(source: Source, decimal: str | None) -> str | None:
    """Of several columns of results, the one that holds numbers. Their scales differ."""
    header = source.header
    names = {header.position(name): name for name in _OLINK_VALUES if name in header}
    filled: set[int] = set()
    for batch in source.batches(sorted(names)) if len(names) > 1 else ():
        for at, cells in batch.columns.items():
            if at not in filled and not np.isnan(split_cells(cells, decimal).numbers).all():
                filled.add(at)
        if len(filled) > 1:
            both = " and ".join(names[at] for at in sorted(filled))
            raise InputError(
                f"{header.origin} has results in both {both}. Set cohort.value_column to one of "
                "them, and give any limit on its scale: NPX is log2."
            )
    return names[filled.pop()] if filled else None


def _with_assays(
    source: Source, key: int, alias: int, is_taken: Callable[[str], bool]
) -> tuple[Header, tuple[str, ...]]:
    pairs: dict[tuple[str | None, str | None], None] = {}
    rows, origin = 0, source.header.origin
    for batch in source.batches(sorted({key, alias})):
        check_size(rows := rows + len(batch.row_numbers), 0, origin)
        if batch.columns:
            names = pl.DataFrame({"key": batch.columns[key], "alias": batch.columns[alias]})
            names = names.unique(maintain_order=True)
            pairs |= dict.fromkeys(zip(_names(names["key"]), _names(names["alias"]), strict=True))
        if len(pairs) > _MOST_ASSAYS:
            raise InputError(
                f"{origin} has over {_MOST_ASSAYS:,} assays. Check cohort.assay_column."
            )
    own = source.header.names
    free = [(assay, alias) for assay, alias in pairs if assay and not is_taken(assay)]
    assays = {fold(assay): assay for assay, _ in free}
    positions = {folded: at for at, folded in enumerate(assays, len(own))}
    aliases = [
        (alias, positions[fold(assay)]) for assay, alias in free if alias and not is_taken(alias)
    ]
    hidden = tuple({assay: None for assay, _ in pairs if assay and is_taken(assay)})
    return Header([*own, *assays.values()], origin, aliases=aliases), hidden


def _names(cells: pl.Series) -> pl.Series:
    return trim(cells.cast(pl.String))


def assay_codes(cells: pl.Series, codes: Mapping[str, int]) -> Ints:
    """For each row, the code of its assay, however that is spelt; -1 for any other."""
    cells = cells.cast(pl.String)
    distinct, folded = cells.drop_nulls().unique(), {fold(n): code for n, code in codes.items()}
    own = pl.Series([folded.get(fold(name or ""), -1) for name in _names(distinct)], dtype=pl.Int64)
    return cells.replace_strict(distinct, own, default=-1, return_dtype=pl.Int64).to_numpy()


def _by_assay(batch: Batch, key: int, codes: Mapping[str, int]) -> Callable[[int], Batch]:
    """Sorted once, so that each assay's rows are a slice."""
    if not batch.columns:
        return lambda _: batch
    found = assay_codes(batch.columns[key], codes)
    order = np.argsort(found, kind="stable")[np.count_nonzero(found < 0) :]
    found, batch = found[order], _taken(batch, order)
    return lambda code: _taken(batch, slice(*found.searchsorted([code, code + 1]).tolist()))


def _taken(batch: Batch, rows: Rows) -> Batch:
    columns = {at: column[rows] for at, column in batch.columns.items()}
    return replace(batch, columns=columns, row_numbers=batch.row_numbers[rows])
