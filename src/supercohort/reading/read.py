"""Read the columns that an analysis needs, from all the files that hold them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

from supercohort.config.files import FileSettings, each_path
from supercohort.errors import InputError
from supercohort.reading.assay_list import from_list, join_assay_list
from supercohort.reading.capacity import check_size
from supercohort.reading.formats.opening import open_source
from supercohort.reading.formats.source import Source
from supercohort.reading.lab.files import LabFile, open_lab_file
from supercohort.reading.lab.joining import join_biomarkers, plates_are_files
from supercohort.reading.lab.rows import check_restricted
from supercohort.reading.limits import unused_marks
from supercohort.reading.names import Header, absent_column, fold
from supercohort.reading.one_file import read_cohort
from supercohort.reading.plates import PLATE, with_plates
from supercohort.reading.read_ahead import ReadAhead
from supercohort.reading.restriction import expectation
from supercohort.reading.sets import one_row_each
from supercohort.reading.stacking import STUDY, stack_studies
from supercohort.reading.table import Expect, Request, Table


@dataclass(frozen=True)
class OpenStudy:
    name: str | None  # None when there is only one
    cohort: Source
    lab: list[LabFile]

    @property
    def headers(self) -> list[Header]:
        """With the columns that no file holds, but that the config may use."""
        made = [STUDY] * (self.name is not None)
        made += [PLATE] * plates_are_files(self.lab, self.cohort.header)
        headers = [self.cohort.header, *(file.header for file in self.lab)]
        return [*headers, Header(made, headers[0].origin)] if made else headers


def read_table(source: Any, request: Request, settings: FileSettings) -> Table:
    """Read a path, a polars or pandas frame, or with None `settings.file`."""
    if isinstance(source, ReadAhead):
        return source.table(request)
    if listed := from_list(request.wanted, settings):
        table = read_table(source, request.within(request.wanted.keys() - listed), settings)
        return join_assay_list(table, request.within(listed), settings)
    return read_opened(open_studies(source, settings, request.expensive), request, settings)


def read_opened(studies: list[OpenStudy], request: Request, settings: FileSettings) -> Table:
    if request.sets:  # whatever is asked for, these decide which rows are whose
        keys = {name: expectation(kept) for name, kept in settings.restrict.items()}
        keys[request.sets] = "levels"
        request = replace(request, wanted=keys | dict(request.wanted))
    wanted = request.wanted
    plates = [column for name in wanted for column in request.batch_columns(name)]
    _check(studies, [*wanted, *plates], settings)
    if studies[0].name is None:
        table = _read_study(studies[0], request, settings)
        table = replace(table, fields={name: table.fields[name] for name in wanted})
    else:
        tables = {}
        for study in studies:
            own = request.within([name for name in wanted if fold(name) != STUDY])
            tables[study.name or ""] = _read_study(study, own, settings)
            check_size(sum(len(t.row_numbers) for t in tables.values()), len(wanted), "the studies")
        table = stack_studies(tables, wanted)
    if request.sets:
        table = one_row_each(table, request.sets, settings)
    return replace(table, notes=(*table.notes, *unused_marks(table.fields, request, table.notes)))


def check_columns(source: Any, names: Iterable[str], settings: FileSettings) -> None:
    """Refuse a name that no header has, as `read_table` would."""
    if not isinstance(source, ReadAhead):
        _check(open_studies(source, settings), names, settings)


def open_studies(
    source: Any, settings: FileSettings, expensive: Collection[str] = ()
) -> list[OpenStudy]:
    cohorts = settings.file if source is None else source
    if cohorts is None:
        raise InputError("cohort.file is not set. Name the file that holds the cohort.")
    assays = settings.biomarker_file
    if source is None and isinstance(cohorts, dict):
        by_study = assays if isinstance(assays, dict) else {}
        return [
            _study(name, path, by_study.get(name), settings, expensive)
            for name, path in cohorts.items()
        ]
    if isinstance(assays, dict):
        raise InputError(
            "cohort.biomarker_file is given by study, but the data is one table. "
            "Join the biomarkers to it and leave cohort.biomarker_file out."
        )
    return [_study(None, cohorts, assays, settings, expensive)]


def _study(
    name: str | None, cohort: Any, assays: Any, settings: FileSettings, expensive: Collection[str]
) -> OpenStudy:
    opened = open_source(cohort, settings, name)
    assayed = set(map(fold, expensive))

    def is_taken(column: str) -> bool:
        """Among thousands of proteins, some are named like the cohort's columns: TG, CAD, MET."""
        return column in opened.header and fold(column) not in assayed

    lab = [open_lab_file(path, settings, name, is_taken) for path in each_path(assays)]
    return OpenStudy(name, opened, lab)


def _check(studies: list[OpenStudy], names: Iterable[str], settings: FileSettings) -> None:
    headers = [header for study in studies for header in study.headers]
    check_restricted([file for study in studies for file in study.lab], settings)
    names = [name for name in names if not from_list([name], settings)]
    check_size(0, len(names), "the data")
    for study in studies:
        # Only a covariate may be absent from one of several studies.
        required = settings.key_columns if study.name is not None else ()
        for name in required:
            study.cohort.header.position(name)
        if settings.id is not None:
            study.cohort.header.position(settings.id)
    coded = settings.missing_codes if isinstance(settings.missing_codes, dict) else {}
    for name in [*names, *coded]:
        if not [header.position(name) for header in headers if name in header]:
            error = absent_column(name, headers)
            if settings.assay_list and not settings.biomarker_file:
                error = InputError(f"{error} Name a lab's own file in cohort.biomarker_file.")
            raise error if name in names else InputError(f"cohort.missing_codes: {error}")


def _read_study(study: OpenStudy, request: Request, settings: FileSettings) -> Table:
    header = study.cohort.header
    apart = (
        {name: _plates_apart(study, name, request) for name in request.wanted} if study.lab else {}
    )
    plates: dict[str, Expect] = {column: "levels" for own in apart.values() for column in own}
    request = replace(request, wanted=plates | dict(request.wanted))
    table = read_cohort(study.cohort, request.within(header), settings)
    if not study.lab:
        return table
    table = join_biomarkers(table, header, study.lab, request, settings)
    for name, columns in apart.items():
        for column in columns:
            table.fields[name] = with_plates(table.fields[name], column, table.fields[column])
    return table


def _plates_apart(study: OpenStudy, name: str, request: Request) -> list[str]:
    """The columns of a variable's plates that are in another file than its values."""
    headers = [study.cohort.header, *(file.header for file in study.lab)]
    holders = [header for header in headers if name in header]
    return [
        column
        for column in request.batch_columns(name)
        if holders and any(column in h for h in headers) and not any(column in h for h in holders)
    ]
