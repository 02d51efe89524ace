"""Columns that were read once, and stand in for the files when many analyses ask for them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from supercohort.core.notes import Note
from supercohort.reading.table import Expect, Field, Request, Table


@dataclass(frozen=True)
class ReadAhead:
    """A second table holds the columns that are wanted in two ways, as numbers and as levels."""

    tables: tuple[Table, ...]
    wanted: tuple[dict[str, Expect], ...]  # of each table
    notes: tuple[Note, ...]  # of all the columns, so they belong to no one analysis

    @classmethod
    def of(
        cls, tables: Iterable[Table], wanted: Iterable[dict[str, Expect]], notes: Iterable[Note]
    ) -> "ReadAhead":
        def storable(table: Table) -> Table:
            places = table.places and replace(table.places, fields=as_text(table.places.fields))
            return replace(table, fields=as_text(table.fields), notes=(), places=places)

        def as_text(fields: Mapping[str, Field]) -> dict[str, Field]:
            return {name: _with_plates_as(str, field) for name, field in fields.items()}

        return cls(tuple(map(storable, tables)), tuple(wanted), tuple(dict.fromkeys(notes)))

    def table(self, request: Request) -> Table:
        fields = {name: self.field(name, expect) for name, expect in request.wanted.items()}
        if places := self.tables[0].places:
            held = [table.places.fields for table in self.tables if table.places]
            own = {name: self._chosen(held, name, e) for name, e in request.wanted.items()}
            places = replace(places, fields=own)
        return replace(self.tables[0], fields=fields, places=places)

    def field(self, name: str, expect: Expect) -> Field:
        return self._chosen([table.fields for table in self.tables], name, expect)

    def _chosen(self, by_table: list[dict[str, Field]], name: str, expect: Expect) -> Field:
        held = zip(self.wanted, by_table, strict=True)
        ways = {wanted[name]: fields[name] for wanted, fields in held if name in wanted}
        field = ways.get(expect) or ways.get("number") or next(iter(ways.values()))
        return _with_plates_as(object, field)


def in_rounds(requests: Iterable[Mapping[str, Expect]]) -> list[dict[str, Expect]]:
    """The fewest reads that give every column in each way that it is wanted: nearly always one."""
    ways: dict[str, list[Expect]] = {}
    for wanted in requests:
        for name, expect in wanted.items():
            if expect not in ways.setdefault(name, []):
                ways[name].append(expect)
    for own in ways.values():
        if "any" in own and "number" in own:
            own.remove("any")
    rounds = range(max(map(len, ways.values())))
    return [{name: own[k] for name, own in ways.items() if k < len(own)} for k in rounds]


def _with_plates_as(kind: type, field: Field) -> Field:
    return field if field.batches is None else replace(field, batches=field.batches.astype(kind))
