"""Join a lab's files to the cohort by id. They may be plates of one assay, or several panels."""

from dataclasses import replace

import numpy as np

from supercohort.config.files import FileSettings
from supercohort.core.notes import Note, merge_notes
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.ids import first_rows
from supercohort.reading.lab.files import LabFile
from supercohort.reading.lab.replicates import one_each
from supercohort.reading.lab.rows import LabRows, read_lab_file
from supercohort.reading.names import Header, fold
from supercohort.reading.plates import PLATE, with_plates
from supercohort.reading.sets import rows_for_lab_sets
from supercohort.reading.stacking import stack_fields
from supercohort.reading.table import Field, Request, Table


def plates_are_files(files: list[LabFile], cohort: Header) -> bool:
    return len(files) > 1 and not any(PLATE in h for h in (cohort, *(f.header for f in files)))


def join_biomarkers(
    cohort: Table, header: Header, files: list[LabFile], request: Request, settings: FileSettings
) -> Table:
    """`header` is that of the cohort's file."""
    assert cohort.ids is not None
    shared = {name: rule for name, rule in settings.restrict.items() if name in header}
    parts, notes = list[LabRows](), list(cohort.notes)
    # A column that picks each person's row says nothing of their other rows.
    joinable = request.wanted.keys() - (shared if cohort.repeats_ids else ())
    for file in files:
        if (held := request.within(file.header).within(joinable)).wanted:
            own = list(read_lab_file(file, cohort.ids, held, settings, shared))
            notes += dict.fromkeys(note for part in own for note in part.notes)
            parts += own
    if plates_are_files(files, header):
        parts = [_with_file_as_plate(part, request) for part in parts]
    rows = first_rows(cohort.ids) if cohort.repeats_ids else np.arange(len(cohort.ids))
    without = len(np.setdiff1d(rows, np.concatenate([p.people for p in parts]))) if parts else 0
    if request.sets and any(request.sets in part.fields for part in parts):
        cohort, parts = rows_for_lab_sets(cohort, parts, request.sets)
        rows = np.arange(len(cohort.row_numbers))
    size = len(rows)
    fields = dict(cohort.fields)
    plates = {column for name in request.wanted for column in request.batch_columns(name)}
    for name in request.wanted:
        if holders := [part for part in parts if name in part.fields]:
            joined, combined = _one_column(holders, name, size, name in plates, request, settings)
            joined = joined.take(rows)
            notes += combined
            if name in fields:
                both = {
                    header.origin: fields[name],
                    f"the biomarker file {holders[0].origin}": joined,
                }
                locator = CellLocator(name, header.origin, cohort.row_numbers)
                joined = _overlay(
                    stack_fields(both, name, request.wanted[name]), locator, holders[0].origin
                )
            fields[name] = joined
    if without:
        where = parts[0].origin if len(files) == 1 else "the biomarker files"
        message = "People in {origin} have no row in {where}."
        notes.append(
            Note(
                "ids_without_biomarkers", message, count=without, origin=header.origin, where=where
            )
        )
    return replace(cohort, fields=fields, notes=merge_notes(notes))


def _with_file_as_plate(part: LabRows, request: Request) -> LabRows:
    plates = Field("text", np.zeros(len(part.people)), (part.origin,))
    fields = {name: plates for name in request.wanted if fold(name) == PLATE}
    for name, field in part.fields.items():
        named = list(map(fold, request.batch_columns(name)))
        is_plated = PLATE in named or (
            not named and name in request.expensive and field.batches is None
        )
        fields[name] = with_plates(field, PLATE, plates) if is_plated else field
    return replace(part, fields=fields)


def _one_column(
    parts: list[LabRows],
    name: str,
    size: int,
    is_plate: bool,
    request: Request,
    settings: FileSettings,
) -> tuple[Field, list[Note]]:
    origins = [part.origin for part in parts]
    keys = [f"{o} ({k + 1})" if origins.count(o) > 1 else o for k, o in enumerate(origins)]
    expect = request.wanted[name]
    field = stack_fields(
        {key: p.fields[name] for key, p in zip(keys, parts, strict=True)}, name, expect
    )
    people = np.concatenate([part.people for part in parts])
    row_numbers = np.concatenate([part.row_numbers for part in parts])
    ends = np.cumsum([len(part.people) for part in parts])

    def where(row: int) -> str:
        return f"{origins[np.searchsorted(ends, row, 'right')]}, row {row_numbers[row]}"

    if is_plate:
        # Each value knows its own plate, so this column only shows who has one.
        return one_each(field, name, people, size, "first", True, where)[0], []
    is_level = field.kind != "number" or expect == "levels" or bool(field.labels or field.truths)
    return one_each(field, name, people, size, settings.replicates, is_level, where)


def _overlay(both: Field, locator: CellLocator, other: str) -> Field:
    """A column that both files hold, one after the other: either may fill the other's gaps."""
    filled, values = both.filled.reshape(2, -1), both.values.reshape(2, -1)
    agree = np.isclose(values[0], values[1], rtol=1e-6, atol=0, equal_nan=True)
    if (clash := filled.all(axis=0) & ~agree).any():
        raise locator.refuse(clash, f"differs in {other}. Keep the column in one file only.")
    size = filled.shape[1]
    return both.take(np.arange(size) + size * ~filled[0])
