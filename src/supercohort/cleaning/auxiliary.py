"""The auxiliary variables of the clean cohort."""

from typing import Any

import numpy as np

from supercohort.cleaning.columns import check_imputable, doubt_values, typed_column
from supercohort.cleaning.headers import check_auxiliary_names
from supercohort.cleaning.unknowns import doubt_limits, doubt_type
from supercohort.config.cleaning import CleaningSettings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.notes import Note
from supercohort.core.variables import Column
from supercohort.errors import InputError
from supercohort.reading.columns.missing import unused_codes
from supercohort.reading.read import read_table
from supercohort.reading.rows import row_namer
from supercohort.roles import Roles, find_roles


def read_auxiliary(source: Any, settings: CleaningSettings, cleaned: Cleaned) -> Auxiliary:
    """A missing value stays NaN, for the chains to impute: no row is ever dropped."""
    names = settings.auxiliary
    if not names:
        return Auxiliary({})
    roles = find_roles(settings)
    check_auxiliary_names(roles)
    at_hand = cleaned.cohort.columns  # a variable of the submodel may be an auxiliary too
    read, notes = _read(source, roles, cleaned, [name for name in names if name not in at_hand])
    columns = {}
    for name in names:
        column = at_hand[name] if name in at_hand else read[name]
        if not np.fmin.reduce(column.values) < np.fmax.reduce(column.values):
            message = "The auxiliary '{variable}' is constant, and is left out."
            notes.append(Note("constant_auxiliary", message, variable=name))
            continue
        columns[name] = column
        if count := int(np.count_nonzero(column.unknown)):
            message = "The auxiliary '{variable}' is not known for {number:people}. "
            message += "Any imputation fills those values."
            notes.append(Note("missing_auxiliary", message, variable=name, number=count))
            notes += doubt_type(column, roles)
            notes += doubt_limits(column)
    return Auxiliary(columns, tuple(notes))


def _read(
    source: Any, roles: Roles, cleaned: Cleaned, names: list[str]
) -> tuple[dict[str, Column], list[Note]]:
    if not names:
        return {}, []
    wanted = {name: roles.expect(name) for name in names}
    table = read_table(source, roles.request(wanted), roles.settings.cohort)
    if len(table.row_numbers) != cleaned.rows_read:
        raise InputError("The data changed while it was being read. Run again.")
    name_row = row_namer(table, cleaned.kept)
    columns, notes = {}, [note for note in table.notes if note not in cleaned.notes]
    if isinstance(roles.settings.cohort.missing_codes, dict):
        notes += unused_codes(table.notes, names, roles.settings.cohort)
    for name in names:
        field = table.fields.pop(name).take(cleaned.kept)
        columns[name] = typed_column(name, field, roles, name_row)
        check_imputable(columns[name], name_row)
        notes += doubt_values(columns[name], field, roles)
    return columns, notes
