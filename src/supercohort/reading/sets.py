"""A nested sample's files, which have a row for each set that a person is in."""

from dataclasses import replace

import numpy as np

from supercohort.config.files import FileSettings
from supercohort.core.arrays import Flags, Ints
from supercohort.reading.ids import first_rows
from supercohort.reading.lab.rows import LabRows
from supercohort.reading.restriction import failing
from supercohort.reading.stacking import stack_fields
from supercohort.reading.table import Field, Places, Table


def rows_for_lab_sets(
    cohort: Table, parts: list[LabRows], name: str
) -> tuple[Table, list[LabRows]]:
    """Add a row for each place in a set that only the lab's files list, and point those to it."""
    assert cohort.ids is not None
    size = len(cohort.ids)
    owners = first_rows(cohort.ids) if cohort.repeats_ids else np.arange(size)
    listing = [part for part in parts if name in part.fields]
    labels = {"the cohort's file": cohort.fields.get(name, Field("number", np.full(size, np.nan)))}
    labels |= {f"{part.origin} ({k + 1})": part.fields[name] for k, part in enumerate(listing)}
    sets = stack_fields(labels, name, "levels")
    person = np.concatenate([owners, *(part.people for part in listing)])
    codes = np.unique(sets.values, return_inverse=True)[1]
    first = first_rows(person * len(codes) + codes)
    is_new = sets.filled & (first == np.arange(len(first)))
    is_new[:size] = True
    rows = np.where(sets.filled, (is_new.cumsum() - 1)[first], person)
    ends = np.cumsum([size, *(len(part.people) for part in listing)])
    targets = iter(np.split(rows, ends)[1:])
    parts = [
        replace(p, people=next(targets), fields={n: f for n, f in p.fields.items() if n != name})
        if name in p.fields
        else p
        for p in parts
    ]
    copied = np.append(np.arange(size), person[size:][is_new[size:]])
    fields = {other: field.take(copied) for other, field in cohort.fields.items()}
    fields[name] = sets.take(is_new)
    return Table(fields, cohort.ids[copied], cohort.row_numbers[copied], repeats_ids=True), parts


def one_row_each(table: Table, name: str, settings: FileSettings) -> Table:
    """Each person gets their first value of every column. `places` keeps the rows as they were."""
    size, sets = len(table.row_numbers), table.fields[name]
    owners = np.arange(size)
    if table.repeats_ids and table.ids is not None:
        owners = first_rows(table.ids)
    is_first = owners == np.arange(size)
    firsts, person = np.flatnonzero(is_first), (is_first.cumsum() - 1)[owners]
    used = _chosen_rows(table, person, settings)
    rows = np.flatnonzero(used & (sets.filled | (np.bincount(person) > 1)[person]))
    ends = np.cumsum([count for _, count in table.studies], dtype=np.intp)
    # One study's set 1 is not another's.
    labels = np.unique(sets.values[rows], return_inverse=True)[1]
    labels += len(rows) * ends.searchsorted(rows, "right")
    listed = sets.filled[rows]
    number = np.full(len(rows), -1)
    number[listed] = np.unique(labels[listed], return_inverse=True)[1]
    places = Places(person[rows], number, {n: f.take(rows) for n, f in table.fields.items()})
    if len(firsts) == size:
        return replace(table, places=places, repeats_ids=False)
    fields = {}
    for column, field in table.fields.items():
        chosen = firsts.copy()
        for offered in (rows, rows[places.fields[column].filled]):
            who, at = np.unique(person[offered], return_index=True)
            chosen[who] = offered[at]
        fields[column] = field.take(chosen)
    counts = np.diff(firsts.searchsorted(ends), prepend=0).tolist()
    studies = tuple(zip((study for study, _ in table.studies), counts, strict=True))
    ids = None if table.ids is None else table.ids[firsts]
    return Table(fields, ids, table.row_numbers[firsts], table.notes, studies, places=places)


def _chosen_rows(table: Table, person: Ints, settings: FileSettings) -> Flags:
    """cohort.restrict picks among a person's rows. Whoever has none is excluded later."""
    passes = np.ones(len(person), dtype=bool)
    for name, kept in settings.restrict.items():
        passes &= ~failing(name, table.fields[name], kept, "cohort.restrict")[1]
    return passes | (np.bincount(person, passes) == 0)[person]


def people_who_vary(field: Field, person: Ints) -> int:
    known = field.filled
    distinct = np.unique([person[known], field.at_limits[known]], axis=1)[0]
    return int(np.count_nonzero(np.bincount(distinct.astype(np.intp)) > 1))
