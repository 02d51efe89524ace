"""The list that `supercohort select` wrote, as two more columns of the cohort."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from supercohort.config.files import FileSettings
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.formats.opening import open_source
from supercohort.reading.ids import first_rows, match_ids
from supercohort.reading.names import fold
from supercohort.reading.one_file import read_cohort
from supercohort.reading.table import Request, Table

_COLUMNS = ("selected", "probability")
_AS_WRITTEN = FileSettings(id="id")  # how the cohort's own file is written says nothing of the list


def from_list(names: Iterable[str], settings: FileSettings) -> list[str]:
    """Those of the names that the list supplies, whatever the other files hold."""
    return [name for name in names if settings.assay_list and fold(name) in _COLUMNS]


def join_assay_list(table: Table, request: Request, settings: FileSettings) -> Table:
    """By id, or row by row if the cohort has none."""
    path = settings.assay_list
    assert path is not None
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Check cohort.assay_list; it is relative to the config."
        )
    listed = read_cohort(open_source(path, _AS_WRITTEN), request, _AS_WRITTEN)
    size, notes = len(table.row_numbers), list(table.notes)
    if settings.id is None:
        if len(listed.row_numbers) != size:
            raise InputError(
                f"cohort.assay_list has {len(listed.row_numbers):,} rows and the cohort {size:,}. "
                "Without cohort.id they are matched row by row: use the file as it was at the draw."
            )
        places = np.arange(size)
    else:
        assert table.ids is not None
        locator = CellLocator("id", path.name, listed.row_numbers, private=True)
        ids = pl.Series(listed.ids)
        if ids.dtype == pl.String:  # the apostrophe keeps a spreadsheet from running an id
            ids = ids.str.replace(r"^'([=@+-])", "$1")
        people = match_ids(table.ids, ids, locator)
        if not (found := people >= 0).any():
            raise InputError(f"No id in {path.name} occurs in the cohort. Check cohort.id.")
        places = np.full(size, -1)
        places[people[found]] = np.flatnonzero(found)
        places = places[first_rows(table.ids)] if table.repeats_ids else places
        if gone := int(np.count_nonzero(~found)):
            message = "People on {file} are no longer in the cohort's file."
            notes.append(Note("ids_not_in_cohort", message, count=gone, file=path.name))
        if new := int(np.count_nonzero(places < 0)):
            message = (
                "People in the cohort's file are not on {file}, so had no chance of being drawn. "
                "Give the list with all its rows, and check cohort.id. If they are new, draw for "
                "them with `supercohort select --top-up`."
            )
            notes.append(Note("ids_not_on_list", message, "warning", new, file=path.name))
    fields = {
        name: replace(field, values=np.append(field.values, 0)[places])
        for name, field in listed.fields.items()
    }
    return replace(table, fields=table.fields | fields, notes=tuple(notes))
