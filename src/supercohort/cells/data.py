"""A study's data: what its cells have in common, and the clean cohort of each outcome and model."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from supercohort.cells.draw import with_true_draw
from supercohort.cells.grid import (
    Cell,
    cell_settings,
    drawn_for,
    models,
    naming,
    outcomes,
    whole_cells,
)
from supercohort.cells.reading import holds_only_sample, read_study, subgroup_expects
from supercohort.cells.subgroups import Subgroup, find_subgroups, subgroup_pieces
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean, sift
from supercohort.cleaning.design import members_of_any
from supercohort.cleaning.exclusions import Sieve
from supercohort.cleaning.roles import Roles, find_roles
from supercohort.cleaning.shared import Shared, Units
from supercohort.cleaning.units import Eligible, eligible, fix_units
from supercohort.config.plan import for_sample_alone, may_be_sample
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.lending import ENOUGH, Lenders
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.read_ahead import ReadAhead
from supercohort.reading.table import Table


class CellData(Protocol):
    """What a cell takes from its study: from `StudyData`, or from the records of earlier jobs."""

    @property
    def settings(self) -> Settings: ...

    def cleaned(self, cell: Cell) -> tuple[Cleaned, Auxiliary]: ...

    def members(self, cell: Cell) -> Flags: ...

    def lent(self, cell: Cell) -> Flags: ...


class StudyData:
    """Flags are by row read. `Cleaned.kept` takes them to a cohort's people."""

    def __init__(self, read: ReadAhead, settings: Settings) -> None:
        self.read, self.settings = read, settings
        self._sieves: dict[str, Sieve] = {}
        self._latest: dict[Cell, tuple[Cleaned, Auxiliary]] = {}

    @classmethod
    def of(cls, source: Any, settings: Settings) -> "StudyData":
        """Its `settings` know whether the file holds only the sample."""
        read = read_study(source, settings)
        if may_be_sample(settings) and holds_only_sample(read, settings):
            settings = for_sample_alone(settings)
        return cls(with_true_draw(read, settings), settings)

    @cached_property
    def cells(self) -> list[Cell]:
        """Outcome by outcome: its models, then the last one's subgroups and lags."""
        cells = []
        for outcome in outcomes(self.settings):
            cells += [Cell(outcome, model) for model in models(self.settings)]
            last = cells[-1]
            cells += [replace(last, subgroup=group.label) for group in self.subgroups]
            cells += [replace(last, lag=lag) for lag in self.settings.lags]
        return cells

    @cached_property
    def subgroups(self) -> dict[Subgroup, Flags]:
        found: dict[Subgroup, Flags] = {}
        if pieces := subgroup_pieces(self.settings):
            roles = self._roles(whole_cells(self.settings)[0])
            people = eligible(self._table(roles), roles)
        for piece in pieces:
            field = self.read.field(piece.variable, subgroup_expects(piece))
            groups = find_subgroups(piece, field, people, roles.declared(piece.variable))
            if twice := {g.label for g in groups} & {g.label for g in found}:
                raise InputError(f"subgroups: two entries give the group {min(twice)}. Keep one.")
            found |= groups
        return found

    @property
    def shared_notes(self) -> tuple[Note, ...]:
        """Those of no one cell."""
        notes = list(self.read.notes)
        anyone = np.any([self.people(name) for name in outcomes(self.settings)], axis=0)
        for term in dict.fromkeys(group.term for group in self.subgroups):
            grouped = np.any([f for g, f in self.subgroups.items() if g.term == term], axis=0)
            if count := int(np.count_nonzero(anyone & ~grouped)):
                message = f"People without a value for '{term}' are in none of its subgroups."
                notes.append(Note("no_subgroup", message, count=count))
        return tuple(notes)

    def members(self, cell: Cell) -> Flags:
        """The outcome's people who are in the cell's subgroup, before any lag."""
        own = (flags for group, flags in self.subgroups.items() if group.label == cell.subgroup)
        return self.people(cell.outcome) & next(own, True)

    def people(self, outcome: str) -> Flags:
        """Those whom every model of the ladder keeps."""
        return self._sieve(outcome).keep

    def cases(self, outcome: str) -> Flags:
        return self._sieve(outcome).event & self.people(outcome)

    def cleaned(self, cell: Cell) -> tuple[Cleaned, Auxiliary]:
        """Of the cell's outcome and model. Only the latest is kept, as a cohort may be large."""
        if (cell := cell.whole) not in self._latest:
            roles = self._roles(cell)
            units = fix_units(self._table(roles), roles) if self.settings.outcomes else Units()
            others = self.assayed_for_others(cell)
            lacking = ~self.people(cell.outcome)
            surplus, of_assay = self.surplus(cell), self._has_chances_of_assay(cell)
            shared = Shared(lacking, others, units, roles.drawn_for, surplus, of_assay)
            cleaned = clean(self.read, roles.settings, shared)
            auxiliary = read_auxiliary(self.read, roles.settings, cleaned)
            self._latest = {
                cell: (
                    replace(cleaned, notes=_own(cleaned.notes)),
                    replace(auxiliary, notes=_own(auxiliary.notes)),
                )
            }
        return self._latest[cell]

    def eligible(self, cell: Cell) -> Eligible:
        roles = self._roles(cell)
        return eligible(self._table(roles), roles)

    def draw(self, cell: Cell) -> list[Flags]:
        """All of the cell's sample that other outcomes can change, besides lending it cases."""
        roles = self._roles(cell)
        fields, name = self._table(roles).fields, roles.settings.design.probability
        found = [members_of_any(fields, roles)] if roles.subcohort_columns else []
        if name:
            found += [fields[name].values == 1, np.array([self._has_chances_of_assay(cell)])]
        return [*found, *self.surplus(cell).values()]

    def assayed_for_others(self, cell: Cell) -> Flags:
        """Other outcomes' cases who have an assay, and are outside this outcome's sample."""
        roles, own = self._roles(cell), self.cases(cell.outcome)
        fields, nobody = self._table(roles).fields, np.zeros_like(own)
        cases = np.any([nobody, *map(self.cases, self.settings.outcomes)], axis=0)
        assayed = np.any([nobody, *(fields[name].filled for name in roles.expensive)], axis=0)
        members = members_of_any(fields, roles) if roles.subcohort_columns else nobody
        return cases & assayed & ~own & ~members

    def lent(self, cell: Cell) -> Flags:
        """The cell's non-cases who were measured for certain, as another outcome's cases."""
        roles, people = self._roles(cell), self.people(cell.outcome)
        if (lenders := self.lenders(cell)) is None:
            return np.zeros_like(people)
        fields = self._table(roles).fields
        assayed = np.all([people, *(fields[name].filled for name in roles.expensive)], axis=0)
        return lenders.lent(lenders.lending(lenders.shares(assayed))) & self.members(cell)

    def lenders(self, cell: Cell) -> Lenders | None:
        others = [self.cases(name) for name in self.settings.outcomes if name != cell.outcome]
        if not others:
            return None
        roles, own, people = self._roles(cell), self.cases(cell.outcome), self.people(cell.outcome)
        has_column, count = bool(roles.subcohort_columns), np.sum(others, axis=0)
        table = self._table(roles)
        members = members_of_any(table.fields, roles) if has_column else people
        if places := table.places:
            members = np.bincount(places.person[places.number >= 0], minlength=len(people)) > 0
        outside = people & ~(members & has_column)
        groups = [people, members & people, outside & own]
        for flags in others:
            # One that overlaps with an assayed outcome shows what it is in its other cases.
            alone = flags & outside & ~own & (count == 1)
            groups.append(alone if np.count_nonzero(alone) >= ENOUGH else flags & outside & ~own)
        may_be_census = roles.settings.cohort.size is None and not roles.settings.design.mask
        shared = np.array(others) & own & outside & has_column
        return Lenders(np.array(others) & ~own, np.array(groups), may_be_census, shared)

    def surplus(self, cell: Cell) -> dict[str, Flags]:
        """By expensive variable, the cases whose assay is set aside: see `Lenders.surplus`."""
        roles, found = self._roles(cell), {}
        if lenders := self.lenders(cell):
            fields = self._table(roles).fields
            for name in roles.expensive:
                assayed, flags = fields[name].filled, np.zeros_like(lenders.groups[0])
                usual = lenders.shares(assayed)[1]
                flags[lenders.own] = lenders.surplus(assayed[lenders.own], usual)
                found[name] = flags
        return {name: flags for name, flags in found.items() if flags.any()}

    def _has_chances_of_assay(self, cell: Cell) -> bool:
        """It only matters in a file of the sample alone."""
        roles = self._roles(cell)
        name = roles.settings.design.probability
        if not name or roles.settings.cohort.size is None:
            return False
        certain = self._table(roles).fields[name].values == 1
        others = (self.cases(other) for other in self.settings.outcomes if other != cell.outcome)
        return any(cases.any() and certain[cases].all() for cases in others)

    def _sieve(self, outcome: str) -> Sieve:
        if outcome not in self._sieves:
            sieves = []
            for model in models(self.settings):
                roles = self._roles(cell := Cell(outcome, model))
                with naming(self.settings, cell):
                    sieves.append(sift(self._table(roles), roles))
            sieves[0].keep = np.all([sieve.keep for sieve in sieves], axis=0)
            self._sieves[outcome] = sieves[0]
        return self._sieves[outcome]

    def _roles(self, cell: Cell) -> Roles:
        return find_roles(cell_settings(self.settings, cell).cleaning, drawn_for(self.settings))

    def _table(self, roles: Roles) -> Table:
        return self.read.table(roles.request(roles.wanted()))


def _own(notes: tuple[Note, ...]) -> tuple[Note, ...]:
    """Only the study's one read can tell that a missing code marks nothing."""
    return tuple(note for note in notes if note.code != "unused_missing_code")
