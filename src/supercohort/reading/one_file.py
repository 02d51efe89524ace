"""Read the wanted columns of one table."""

from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from supercohort.config.files import FileSettings
from supercohort.core.arrays import Flags, Ints
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.capacity import check_size
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.columns.cells import Cells, concatenate, is_readable, split_cells
from supercohort.reading.columns.fields import Column, interpret
from supercohort.reading.formats.source import Batch, Labels, Source
from supercohort.reading.ids import read_ids, tidy_ids
from supercohort.reading.limits import apply_limits
from supercohort.reading.names import Header, absent_column, fold
from supercohort.reading.plates import USUAL_NAMES, with_plates
from supercohort.reading.table import Expect, Field, Request, Table

_UNLABELLED = Labels()


@dataclass
class Loaded:
    cells: dict[int, Cells]  # by position in the header
    ids: pl.Series | None
    row_numbers: Ints
    labels: dict[int, Labels] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    skipped: int = 0  # rows with nothing in any column that was read

    def keep(self, rows: Flags) -> None:
        for position, cells in self.cells.items():
            self.cells[position] = cells.take(rows)
        if self.ids is not None:
            self.ids = self.ids.filter(pl.Series(rows))
        self.row_numbers = self.row_numbers[rows]


def read_cohort(source: Source, request: Request, settings: FileSettings) -> Table:
    header, origin = source.header, source.header.origin
    id_position = None if settings.id is None else header.position(settings.id)
    positions = needed_columns(header, request)
    keys = [name for name in settings.key_columns if name != settings.id and name in header]
    telling = [header.position(name) for name in keys] or list(positions.values())
    used = {*positions.values(), *telling} or ({0} if id_position is None else set())
    loaded = load_cells(source, used, id_position, settings.decimal or source.decimal)
    _drop_empty_rows(loaded, telling, origin)
    if not len(loaded.row_numbers):
        raise InputError(f"There are no rows of data in {origin}.")
    ids, repeats = None, False
    if loaded.ids is not None and settings.id is not None:
        locator = CellLocator(settings.id, origin, loaded.row_numbers, private=True)
        may_repeat = bool(settings.restrict or request.sets)
        ids, repeats = read_ids(loaded.ids, locator, may_repeat)
    fields = typed_fields(loaded, source, request, settings)
    return Table(fields, ids, loaded.row_numbers, tuple(loaded.notes), repeats_ids=repeats)


def needed_columns(header: Header, request: Request) -> dict[str, int]:
    """The positions of the wanted columns, and of the flags, limits and plates beside them."""
    names = list(request.wanted)
    for name in request.wanted:
        declared = request.declared(name)
        for side in declared.sides if declared.has_limit else ():
            for other in side.columns:
                if other not in header:
                    key = side.key if other == side.limit else f"{side.word}_flag"
                    raise InputError(f"variables.{name}.{key}: {absent_column(other, [header])}")
            names += side.columns
        names += _plate_columns(name, header, request)
    return {name: header.position(name) for name in names}


def _plate_columns(name: str, header: Header, request: Request) -> list[str]:
    """Where the config names none, one that looks the part, to warn if it predicts the outcome."""
    if named := request.batch_columns(name):
        return [column for column in named if column in header]
    if name not in request.expensive:
        return []
    return [column for column in USUAL_NAMES if header.count(column) == 1][:1]


def typed_fields(
    loaded: Loaded, source: Source, request: Request, settings: FileSettings
) -> dict[str, Field]:
    """The wanted columns. Their cells are used up on the way, to save memory."""
    header = source.header

    def locator(name: str) -> CellLocator:
        is_id = settings.id is not None and fold(name) == fold(settings.id)
        return CellLocator(name, header.origin, loaded.row_numbers, private=is_id)

    def typed(name: str, expect: Expect) -> tuple[Field, list[Note]]:
        position = header.position(name)
        labels = loaded.labels.get(position, _UNLABELLED)
        column = Column(
            locator(name),
            expect,
            source.decimal,
            labels,
            request.declared(name),
            name in request.expensive,
        )
        result, notes = interpret(loaded.cells[position], column, settings)
        return replace(result, label=labels.variable) if labels.variable else result, notes

    beside: dict[str, Field] = {}
    for name in request.wanted:
        beside |= {
            plate: typed(plate, "levels")[0] for plate in _plate_columns(name, header, request)
        }
        for side in request.declared(name).sides if request.declared(name).has_limit else ():
            beside |= {
                c: typed(c, "number" if c == side.limit else "levels")[0] for c in side.columns
            }
    fields = {}
    last_user = {header.position(name): name for name in request.wanted}
    for name, expect in request.wanted.items():
        fields[name], notes = typed(name, expect)
        loaded.notes += notes
        if request.declared(name).has_limit:
            fields[name] = apply_limits(fields[name], request.declared(name), beside, locator(name))
        for plate in _plate_columns(name, header, request):
            fields[name] = with_plates(fields[name], plate, beside[plate])
        if last_user[position := header.position(name)] == name:
            del loaded.cells[position]
    return fields


def load_cells(
    source: Source,
    used: set[int],
    id_position: int | None,
    decimal: str | None,
    every_row: bool = False,
) -> Loaded:
    origin = source.header.origin
    check_size(source.rows, len(used), origin)
    parts: dict[int, list[Cells]] = {}
    ids, row_numbers, rows = [], [np.empty(0, np.intp)], 0
    labels: dict[int, Labels] = {}
    notes: dict[Note, None] = {}
    for batch in source.batches(sorted(used if id_position is None else {*used, id_position})):
        rows += len(batch.row_numbers)
        check_size(rows, len(used), origin)
        batch = batch if every_row else _without_vacant_rows(batch)
        for position, series in batch.columns.items():
            if not is_readable(series.dtype):
                raise InputError(
                    f"Column '{source.header.names[position]}' of {origin} holds neither numbers, "
                    "text nor dates. Convert it to one of these."
                )
            if position == id_position:
                ids.append(tidy_ids(series))
            if position in used:
                parts.setdefault(position, []).append(split_cells(series, decimal))
        row_numbers.append(batch.row_numbers)
        labels |= batch.labels
        notes |= dict.fromkeys(batch.notes)
    if source.rows and rows != source.rows:
        raise InputError(
            f"{origin} says that it has {source.rows:,} rows, but {rows:,} were found: it is "
            "damaged or cut short. Save it again."
        )
    cells = {position: concatenate(parts.pop(position)) for position in list(parts)}
    all_ids = pl.concat(ids) if ids else None
    kept = np.concatenate(row_numbers)
    return Loaded(cells, all_ids, kept, labels, list(notes), skipped=rows - len(kept))


def _without_vacant_rows(batch: Batch) -> Batch:
    """Early, since millions of empty lines would otherwise cost as much memory as people."""
    if not batch.columns or not all(column.has_nulls() for column in batch.columns.values()):
        return batch
    filled = reduce(or_, (column.is_not_null() for column in batch.columns.values()))
    columns = {at: column.filter(filled) for at, column in batch.columns.items()}
    return replace(batch, columns=columns, row_numbers=batch.row_numbers[filled.to_numpy()])


def _drop_empty_rows(loaded: Loaded, telling: list[int], origin: str) -> None:
    if (empty := _empty_rows(loaded, telling)) is not None:
        loaded.keep(~empty)
        loaded.skipped += int(empty.sum())
    if loaded.skipped:
        message = "Empty rows of {origin}, with no id, time or event, were skipped."
        loaded.notes.append(Note("empty_rows", message, count=loaded.skipped, origin=origin))


def _empty_rows(loaded: Loaded, telling: list[int]) -> Flags | None:
    """Rows in which the id and all the `telling` columns are blank, if there are any."""
    if not len(loaded.row_numbers) or (loaded.ids is None and not telling):
        return None
    if loaded.ids is not None and not loaded.ids.has_nulls():
        return None
    empty = np.ones(len(loaded.row_numbers), bool)
    if loaded.ids is not None:
        empty &= loaded.ids.is_null().to_numpy()
    for position in telling:
        empty &= loaded.cells[position].blank
    return empty if empty.any() else None
