"""The rows of a lab's file that belong to people in the cohort, and a count of the others."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from supercohort.config.files import FileSettings
from supercohort.config.values import Restriction
from supercohort.core.arrays import Flags, Ints
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.formats.source import Source
from supercohort.reading.ids import match_ids
from supercohort.reading.lab.files import LabFile
from supercohort.reading.names import absent_column, fold
from supercohort.reading.one_file import Loaded, load_cells, needed_columns, typed_fields
from supercohort.reading.restriction import expectation, failing
from supercohort.reading.table import Field, Request

_CONTROL_ID = (
    r"(?i)(^|[^a-z])([hlmi]?qc|pool(ed)?|blank|blk|buffer|calibrator|cal|std|standard|control|ctrl"
    r"|ntc|ipc|neg(ative)?|pos(itive)?|water|empty)([^a-z]|$)|^id$"
)
_SAMPLE_TYPES = ("SampleType", "Sample_Type")
_VENDORS_CHECKS = ("SampleQC", "QC_Warning", "RowCheck")
_ASSAY_CHECKS = ("AssayQC", "Assay_Warning")
_MARKS = (*_SAMPLE_TYPES, *_VENDORS_CHECKS, *_ASSAY_CHECKS)


@dataclass(frozen=True)
class LabRows:
    origin: str
    people: Ints  # for each row, the cohort's first row with its id
    row_numbers: Ints
    fields: dict[str, Field]
    notes: tuple[Note, ...]


def read_lab_file(
    file: LabFile,
    ids: NDArray[Any],
    request: Request,
    settings: FileSettings,
    shared: Mapping[str, Restriction],
) -> Iterator[LabRows]:
    """`shared` restricts the cohort's file, and this one too if it repeats people."""
    settings = settings.model_copy(update={"id": file.id})
    own = file.source.header
    assays = [name for name in request.wanted if file.is_assay(name)]
    if not assays:
        yield _read(file.source, ids, request, settings, shared)
        return
    others = [*describing_columns(settings), *shared, file.id]
    positions = {own.position(name) for name in others if name in own}
    positions |= {at for at in needed_columns(file.header, request).values() if at < len(own.names)}
    for name, table in zip(assays, file.tables(assays, positions), strict=True):
        held = request.within({name, *request.wanted.keys() - assays})
        yield _read(table, ids, held, settings, shared, name)


def describing_columns(settings: FileSettings) -> tuple[str, ...]:
    """Those that are read, where a file has them, to choose and count its rows."""
    return *settings.biomarker_restrict, *_MARKS


def _read(
    source: Source,
    ids: NDArray[Any],
    request: Request,
    settings: FileSettings,
    shared: Mapping[str, Restriction],
    assay: str | None = None,
) -> LabRows:
    """`assay` is the one whose rows these are, in a long file."""
    header, origin = source.header, source.header.origin
    assert settings.id is not None
    marks = [n for n in _MARKS if source.is_vendors and n in header]
    rules = {
        name: rule
        for name, rule in (*shared.items(), *settings.biomarker_restrict.items())
        if name in header
    }
    used = {*needed_columns(header, request).values(), *map(header.position, (*marks, *rules))}
    loaded = load_cells(
        source, used, header.position(settings.id), settings.decimal or source.decimal
    )
    if loaded.ids is None or not len(loaded.ids):
        raise InputError(f"There are no rows of data in {origin}.")

    people = match_ids(
        ids, loaded.ids, CellLocator(settings.id, origin, loaded.row_numbers, private=True)
    )
    nobody = _controls(loaded, source, marks, people < 0)
    _count_strangers(loaded, nobody, (people < 0) & ~nobody, origin)
    # Before the cells are interpreted, since a control's may hold anything.
    loaded.keep(kept := (people >= 0) & ~nobody)
    people = people[kept]
    if not len(people):
        raise InputError(
            f"No id in {origin} occurs in the cohort. Check cohort.id and cohort.biomarker_id, and "
            "that both files write ids the same way."
        )
    for name, rule in rules.items():
        if name in settings.biomarker_restrict or len(np.unique(people)) < len(people):
            people = people[_restrict(loaded, source, name, rule, settings)]
    _count_flagged(loaded, source, marks)
    loaded.notes += _flagged_reagents(source, request)
    if assay is not None:
        loaded.notes += _flagged_assay(loaded, source, marks, assay)
    fields = typed_fields(loaded, source, request, settings)
    return LabRows(origin, people, loaded.row_numbers, fields, tuple(loaded.notes))


def check_restricted(files: list[LabFile], settings: FileSettings) -> None:
    for name in settings.biomarker_restrict:
        if files and not any(name in file.source.header for file in files):
            absent = absent_column(name, [file.source.header for file in files])
            raise InputError(f"cohort.biomarker_restrict: {absent}")


def _differs(loaded: Loaded, source: Source, name: str, usual: str) -> Flags:
    cells = loaded.cells[source.header.position(name)]
    return cells.by_word([fold(word) != usual for word in cells.words], False)


def _controls(loaded: Loaded, source: Source, marks: list[str], unmatched: Flags) -> Flags:
    """A vendor's calibrator has a number for an id, which may be a participant's too."""
    assert loaded.ids is not None
    nobody = (
        unmatched & loaded.ids.cast(pl.String).str.contains(_CONTROL_ID).fill_null(True).to_numpy()
    )
    for name in set(marks).intersection(_SAMPLE_TYPES):
        nobody |= _differs(loaded, source, name, "sample")
    return nobody


def _count_strangers(loaded: Loaded, nobody: Flags, strangers: Flags, origin: str) -> None:
    if count := int(nobody.sum()) + loaded.skipped:
        message = (
            "Rows of {origin} that belong to nobody, as controls and blanks do, were not used."
        )
        loaded.notes.append(Note("control_rows", message, count=count, origin=origin))
    if strangers.any():
        message = (
            "Ids in {origin} are not in the cohort's file, so their rows were not used. Check "
            "cohort.id and cohort.biomarker_file."
        )
        loaded.notes.append(
            Note("ids_not_in_cohort", message, "warning", int(strangers.sum()), origin=origin)
        )


def _restrict(
    loaded: Loaded, source: Source, name: str, rule: Restriction, settings: FileSettings
) -> Flags:
    spare = replace(loaded, cells=dict(loaded.cells), notes=[])
    field = typed_fields(spare, source, Request({name: expectation(rule)}), settings)[name]
    reason, out = failing(name, field, rule, "cohort.biomarker_restrict", must_occur=False)
    if out.any():
        message = "Rows of {origin} were not used, as {reason}."
        loaded.notes.append(
            Note(
                "biomarker_rows_left_out",
                message,
                "warning" if out.all() else "info",
                int(out.sum()),
                origin=source.header.origin,
                reason=reason,
            )
        )
        loaded.keep(~out)
    return ~out


def _count_flagged(loaded: Loaded, source: Source, marks: list[str]) -> None:
    for name in (name for name in marks if name in _VENDORS_CHECKS):
        if count := int(_differs(loaded, source, name, "pass").sum()):
            message = (
                "Rows of {origin} that did not pass '{variable}' were used. To count them as "
                "failed assays, set cohort.biomarker_restrict: {{{variable}: PASS}}."
            )
            loaded.notes.append(
                Note(
                    "vendor_flags", message, count=count, origin=source.header.origin, variable=name
                )
            )


def _flagged_assay(loaded: Loaded, source: Source, marks: list[str], assay: str) -> Iterator[Note]:
    """Olink judges an assay plate by plate."""
    for name in (name for name in marks if name in _ASSAY_CHECKS):
        if count := int(_differs(loaded, source, name, "pass").sum()):
            message = (
                "Values of '{assay}' in {origin} whose assay did not pass {variable} were used. To "
                "count them as failed assays, set cohort.biomarker_restrict: {{{variable}: PASS}}."
            )
            yield Note(
                "assay_flagged",
                message,
                "warning",
                count,
                assay=assay,
                origin=source.header.origin,
                variable=name,
            )


def _flagged_reagents(source: Source, request: Request) -> Iterator[Note]:
    for name in request.wanted:
        if check := source.failed_checks.get(source.header.position(name)):
            message = (
                "'{variable}' did not pass {check} in {origin}, and was used. Ask the lab whether "
                "its values can be trusted, or take it out of the config."
            )
            yield Note(
                "assay_flagged",
                message,
                "warning",
                variable=name,
                check=check,
                origin=source.header.origin,
            )
