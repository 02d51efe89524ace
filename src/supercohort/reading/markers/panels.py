"""Read markers a group at a time, by the same rules as any other biomarker.

Each group goes through `read_opened` as a small study: its own columns, and only the people who
have a row or a value.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from supercohort.config.files import FileSettings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note
from supercohort.core.scan import BLOCK, MarkerBlock, Panel
from supercohort.reading.cell_locator import CellLocator
from supercohort.reading.ids import first_rows, match_ids, tidy_ids
from supercohort.reading.lab.rows import describing_columns
from supercohort.reading.markers.long import LongTable
from supercohort.reading.markers.spool import Spool
from supercohort.reading.markers.wide import WideTable
from supercohort.reading.names import Header
from supercohort.reading.one_file import read_cohort
from supercohort.reading.plates import USUAL_NAMES
from supercohort.reading.read import OpenStudy, read_opened
from supercohort.reading.sets import people_who_vary
from supercohort.reading.table import Field, Places, Request, Table

_MOST_IN_GROUP = 500
_CELLS_A_GROUP = 4_000_000
_LONG_ROWS = 20_000  # a guess, since a long file is read only after its groups are fixed
# Notes that only the cohort's own reading gets right.
_OF_THE_COHORT = ("ids_without_biomarkers", "empty_rows")


def read_blocks(
    studies: list[OpenStudy],
    markers: Mapping[str, str],
    request: Request,
    settings: FileSettings,
    folder: Path | None = None,
) -> Iterator[MarkerBlock]:
    """`request` declares the markers and wants none. A large file is spooled in `folder`."""
    names = list(markers)
    with ExitStack() as stack:

        def spool() -> Spool:
            return stack.enter_context(closing(Spool(folder)))

        served = [_Served(study, request, settings, spool) for study in studies]
        everyone = read_opened([study.without_markers for study in served], request, settings)
        tallest = max(study.tallest(names) for study in served)
        size = int(np.clip(_CELLS_A_GROUP // tallest, 1, _MOST_IN_GROUP))
        blocks = [_cut(block, size) for block in _cut(names, BLOCK)]
        for study in served:
            study.divide([group for block in blocks for group in block])
        numbers = count()
        for block in blocks:
            panels, notes = [], list[Note]()
            for group, number in zip(block, numbers, strict=False):
                # The first is read with any plates, to see if they predict the outcome.
                assayed = {group[0], *(name for name in group if name in request.variables)}
                own = replace(request, wanted=dict.fromkeys(group, "number"), expensive=assayed)
                table = read_opened([study.as_used(number) for study in served], own, settings)
                rows = _positions(table, everyone)
                panel = _panel(table.fields, rows, group, markers)
                if request.sets:
                    by_place = _by_place(table, rows, everyone, request.sets, group, markers)
                    panel = replace(panel, by_place=by_place)
                panels.append(panel)
                notes += (note for note in table.notes if note.code not in _OF_THE_COHORT)
            yield MarkerBlock(tuple(panels), tuple(dict.fromkeys(notes)))


def _cut(names: list[str], size: int) -> list[list[str]]:
    return [names[start : start + size] for start in range(0, len(names), size)]


class _Served:
    """One study's files."""

    def __init__(
        self, study: OpenStudy, request: Request, settings: FileSettings, spool: Callable[[], Spool]
    ) -> None:
        self._study, self._spool = study, spool
        beside = {*USUAL_NAMES, *settings.restrict, *filter(None, [request.sets])}
        for declared in {id(each): each for each in request.variables.values()}.values():
            beside |= {*declared.within, *filter(None, [declared.batch])}
            beside |= {column for side in declared.sides for column in side.columns}
        self._beside = [*beside, *describing_columns(settings)]
        others = _held(study.cohort.header, [*settings.key_columns, *beside])
        self._cohort = WideTable(study.cohort, others, spool())
        self.without_markers = replace(study, cohort=self._cohort.source())
        people = read_cohort(self._cohort.source(), request, settings)
        self._ids, self._rows = (
            people.ids,
            self._cohort.row_numbers.searchsorted(people.row_numbers),
        )
        self._person = np.arange(len(self._rows))
        if people.repeats_ids and people.ids is not None:
            self._person = first_rows(people.ids)
        self._wide = {
            number: WideTable(file.source, _held(file.header, [file.id, *self._beside]), spool())
            for number, file in enumerate(study.lab)
            if file.long is None
        }
        self._long: dict[int, LongTable] = {}
        self._assayed = np.zeros(len(self._rows), bool)

    def tallest(self, names: list[str]) -> int:
        """The most rows that a marker has in a wide table, or may have in a long one."""
        in_cohort = any(name in self._study.cohort.header for name in names)
        lab = [len(table.row_numbers) for table in self._wide.values()]
        is_long = len(lab) < len(self._study.lab)
        return max(1, len(self._rows) * in_cohort, _LONG_ROWS * is_long, *lab)

    def divide(self, groups: list[list[str]]) -> None:
        self._cohort.divide([_held(self._study.cohort.header, group) for group in groups])
        for number, file in enumerate(self._study.lab):
            held = [_held(file.header, group) for group in groups]
            if file.long is None:
                self._wide[number].divide(held)
                ids = self._wide[number].column(file.header.position(file.id))
            else:
                others = _held(file.source.header, self._beside)
                self._long[number] = LongTable(file, held, others, self._spool())
                ids = self._long[number].ids
            assert self._ids is not None
            where = CellLocator(file.id, file.header.origin, np.arange(len(ids)), private=True)
            found = match_ids(self._ids, tidy_ids(ids), where)
            self._assayed[found[found >= 0]] = True

    def as_used(self, number: int) -> OpenStudy:
        group, filled = self._cohort.group(number)
        people = self._assayed.copy()
        people[self._person[filled[self._rows]]] = True
        people[0] |= not people.any()  # a table without rows is refused
        rows = np.zeros(len(filled), bool)
        rows[self._rows] = people[self._person]
        lab = list(self._study.lab)
        for at, wide in self._wide.items():
            lab[at] = replace(lab[at], source=wide.source(wide.group(number)[0]))
        for at, long in self._long.items():
            lab[at] = long.file(number)
        return replace(self._study, cohort=self._cohort.source(group, rows), lab=lab)


def _held(header: Header, names: Iterable[str]) -> list[int]:
    return sorted({header.position(name) for name in names if header.count(name) == 1})


def _positions(table: Table, everyone: Table) -> Ints:
    """Of the rows of a narrowed table, in the whole one."""

    def keys(of: Table) -> Ints:
        sizes = [size for _, size in of.studies] or [len(of.row_numbers)]
        return np.repeat(np.arange(len(sizes)) << 32, sizes) + of.row_numbers

    order = np.argsort(known := keys(everyone), kind="stable")
    return order[known[order].searchsorted(keys(table))]


def _by_place(
    table: Table,
    rows: Ints,
    everyone: Table,
    sets: str,
    names: list[str],
    labels: Mapping[str, str],
) -> Panel | None:
    def keys(places: Places, person: Ints) -> Iterator[tuple[int, object]]:
        field = places.fields[sets]
        own = [field.levels[int(v)] if field.levels and v == v else v for v in field.values]
        return zip(person.tolist(), own, strict=True)

    own, every = table.places, everyone.places
    assert own and every
    again = (own.number >= 0) & (np.bincount(own.person, own.number >= 0) > 1)[own.person]
    person = own.person[again]
    if not (names := [n for n in names if people_who_vary(own.fields[n].take(again), person)]):
        return None
    known = {key: place for place, key in enumerate(keys(every, every.person))}
    places = np.array([known.get(key, -1) for key in keys(own, rows[own.person])])
    fields = {name: own.fields[name].take(places >= 0) for name in names}
    return _panel(fields, places[places >= 0], names, labels)


def _panel(
    read: Mapping[str, Field], rows: Ints, names: list[str], labels: Mapping[str, str]
) -> Panel:
    fields = [read[name] for name in names]
    kept = np.flatnonzero(np.any([field.filled for field in fields], axis=0))
    kept = kept[np.argsort(rows[kept])]

    def matrix(array: str) -> Floats | None:
        found = [getattr(field, array) for field in fields]
        if all(own is None for own in found):
            return None
        return np.array([np.full(len(kept), np.nan) if a is None else a[kept] for a in found])

    values = matrix("values")
    assert values is not None
    return Panel(
        tuple(names),
        tuple(labels[name] or field.label for name, field in zip(names, fields, strict=True)),
        rows[kept],
        values,
        matrix("limits"),
        matrix("upper_limits"),
        *_plates(fields, kept),
    )


def _plates(fields: list[Field], kept: Ints | Flags) -> tuple[np.ndarray | None, tuple[str, ...]]:
    if all(field.batches is None for field in fields):
        return None, ()
    codes: dict[str, int] = {}
    plates = np.full((len(fields), len(kept)), -1, np.int32)
    for row, field in zip(plates, fields, strict=True):
        if field.batches is not None:
            row[:] = [codes.setdefault(name, len(codes)) for name in field.batches[kept]]
    return plates, tuple(codes)
