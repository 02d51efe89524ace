"""One read of the files for all of a study's cells."""

from collections.abc import Iterator
from typing import Any

from supercohort.cells.grid import (
    Cell,
    cell_settings,
    drawn_for,
    last_model,
    naming,
    outcomes,
    whole_cells,
)
from supercohort.cells.subgroups import subgroup_pieces
from supercohort.cleaning.headers import check_auxiliary_names
from supercohort.config.cells import with_outcomes
from supercohort.config.settings import Settings
from supercohort.config.study import CohortSettings
from supercohort.designs.registry import refuse_unnamed_subcohort
from supercohort.errors import InputError
from supercohort.formula.calls import Piece
from supercohort.reading.columns.missing import unused_codes
from supercohort.reading.outcome import read_event
from supercohort.reading.read import check_columns, read_table
from supercohort.reading.read_ahead import ReadAhead, in_rounds
from supercohort.reading.table import Expect, Request
from supercohort.roles import find_roles


def read_study(source: Any, settings: Settings) -> ReadAhead:
    """`source` is a path, a data frame, or None for the config's file."""
    files, rounds = _files(settings), wanted_columns(settings)
    if unread := [name for name in _named_columns(settings) if name not in rounds[0]]:
        check_columns(source, [*rounds[0], *unread], files)
    variables = settings.model_variables
    sets = settings.design.nested.set if settings.design.nested else None
    requests = (Request(wanted, variables, settings.design.expensive, sets) for wanted in rounds)
    tables = [read_table(source, request, files) for request in requests]
    if not len(tables[0].row_numbers):
        raise InputError("The data has no rows. Check cohort.file.")
    notes = [note for table in tables for note in table.notes]
    read = ReadAhead.of(tables, rounds, [*notes, *unused_codes(notes, rounds[0], files)])
    for outcome in outcomes(settings):  # every cell reads every outcome, but only this can name it
        cell = Cell(outcome, last_model(settings))
        cohort = cell_settings(settings, cell).cohort
        with naming(settings, cell):
            read_event(read.field(cohort.event, "levels"), cohort)
    refuse_unnamed_subcohort(source, cell_settings(settings, cell).cleaning, drawn_for(settings))
    return read


def check_study_headers(source: Any, settings: Settings) -> None:
    """Parse the formulas, and check that every column that the config names exists."""
    names = [*wanted_columns(settings)[0], *_named_columns(settings)]
    check_columns(source, list(dict.fromkeys(names)), _files(settings))


def _named_columns(settings: Settings) -> list[str]:
    """A misspelt name in these settings would otherwise do nothing."""
    names = [*settings.model_variables, *settings.design.expensive]
    names += [variable.batch for variable in settings.model_variables.values() if variable.batch]
    return [*names, settings.design.nested.set] if settings.design.nested else names


def wanted_columns(settings: Settings) -> list[dict[str, Expect]]:
    requests = list(_of_cells(settings))
    read = {name for wanted in requests for name in wanted}
    for piece in subgroup_pieces(settings):
        if not (piece.bare and piece.variable in read):
            requests.append({piece.variable: subgroup_expects(piece)})
    return in_rounds(requests)


def subgroup_expects(piece: Piece) -> Expect:
    return "levels" if piece.bare else "number"


def _of_cells(settings: Settings) -> Iterator[dict[str, Expect]]:
    for cell in whole_cells(settings):
        with naming(settings, cell):
            roles = find_roles(cell_settings(settings, cell).cleaning)
            check_auxiliary_names(roles)
        yield roles.wanted()
        yield {name: roles.expect(name) for name in roles.settings.auxiliary}


def _files(settings: Settings) -> CohortSettings:
    first, *rest = drawn_for(settings) or [settings.cohort]
    others = tuple(name for cohort in rest for name in (cohort.time, cohort.event) if name)
    return with_outcomes(first, others)
