"""A study's data: what its cells have in common, and the clean cohort of each outcome and model."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from supercohort.cells.cohorts import CellSource, Members
from supercohort.cells.grid import (
    Cell,
    cell_settings,
    drawn_for,
    models,
    naming,
    outcomes,
    refuse_too_many,
    whole_cells,
)
from supercohort.cells.reading import subgroup_expects
from supercohort.cells.subgroups import Subgroup, find_subgroups, subgroup_pieces
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean, sift
from supercohort.cleaning.shared import Shared, Units
from supercohort.cleaning.units import Eligible, eligible, fix_units
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.draw import Draw
from supercohort.core.failure import Failure
from supercohort.core.notes import Note
from supercohort.designs.chances import AssayChances
from supercohort.designs.columns import has_every_assay
from supercohort.designs.design import Design
from supercohort.designs.registry import find_draw
from supercohort.errors import InputError
from supercohort.reading.table import Table
from supercohort.roles import Roles, find_roles

_OF_DRAW = "subcohort_cases"  # a note that is said once for all the outcomes


class StudyData:
    """The columns that were read, and who is in each cell. Every array of flags is by row read."""

    def __init__(self, read: Any, settings: Settings) -> None:
        """`read` is the `ReadAhead` that several cells share. A single model is cleaned straight
        from its path or its data frame, which saves a copy of a large cohort.
        """
        self.read, self.settings = read, settings
        self._drawn_for = drawn_for(settings)
        self._people: dict[Cell, Flags] = {}
        self._common: dict[str, Flags] = {}  # by outcome: those whom all its models keep
        self._latest: dict[Cell, CellSource | Failure] = {}

    @cached_property
    def cells(self) -> list[Cell]:
        """Outcome by outcome: its models, then the last one's subgroups and lags."""
        cells = []
        for outcome in outcomes(self.settings):
            cells += [Cell(outcome, model) for model in models(self.settings)]
            last = cells[-1]
            cells += [replace(last, subgroup=group.label) for group in self.subgroups]
            cells += [replace(last, lag=lag) for lag in self.settings.lags]
        refuse_too_many(len(cells))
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
        notes = list(self.read.notes) if self.settings.has_cells else []
        if self.settings.outcomes and not self.settings.design.nested:
            for model in models(self.settings):  # which may have different subcohorts
                with suppress(InputError):  # the cells then give the reason
                    draw, *_ = self.sampling(Cell(next(iter(self.settings.outcomes)), model))
                    notes += (n for n in draw.notes if n.code == _OF_DRAW and n not in notes)
        wholes = whole_cells(self.settings) if self.subgroups else []
        anyone = np.any([self.people(cell) for cell in wholes], axis=0)
        for term in dict.fromkeys(group.term for group in self.subgroups):
            grouped = np.any([f for g, f in self.subgroups.items() if g.term == term], axis=0)
            if count := int(np.count_nonzero(anyone & ~grouped)):
                message = "People without a value for '{term}' are in none of its subgroups."
                notes.append(Note("no_subgroup", message, count=count, term=term))
        return tuple(notes)

    def members(self, cell: Cell) -> Flags:
        """The people of the cell's outcome and model who are in its subgroup, before any lag."""
        return self.people(cell) & self._by_label.get(cell.subgroup, True)

    @cached_property
    def _by_label(self) -> dict[str, Flags]:
        return {group.label: flags for group, flags in self.subgroups.items()}

    def people(self, cell: Cell) -> Flags:
        """Those whom the cell's model keeps, and under `cohort.same_people` every other model."""
        if not self.settings.cohort.same_people:
            return self._kept(cell.whole)
        if cell.outcome not in self._common:
            kept = [self._kept(Cell(cell.outcome, name)) for name in models(self.settings)]
            self._common[cell.outcome] = np.all(kept, axis=0)
        return self._common[cell.outcome]

    def cleaned(self, cell: Cell) -> Cleaned:
        """Return the clean cohort of the cell's outcome and model."""
        roles = self._roles(cell.whole)
        units = fix_units(self._table(roles), roles) if self.settings.outcomes else Units()
        lacking = ~self.people(cell) if self.settings.has_cells else None
        cleaned = clean(self.read, roles.settings, Shared(lacking, units, roles.drawn_for))
        return replace(cleaned, notes=self._own(cleaned.notes))

    def auxiliary(self, cell: Cell, cleaned: Cleaned) -> Auxiliary:
        auxiliary = read_auxiliary(self.read, cell_settings(self.settings, cell).cleaning, cleaned)
        return replace(auxiliary, notes=self._own(auxiliary.notes))

    def source(self, cell: Cell) -> CellSource | Failure:
        """Clean the cell's outcome and model. Only the latest is kept, as a cohort may be large."""
        if cell.whole not in self._latest:
            self._latest, is_one_of_several = {}, self.settings.has_cells
            try:
                cleaned = self.cleaned(cell)
                auxiliary = self.auxiliary(cell, cleaned)
                self._latest[cell.whole] = CellSource(
                    cleaned, auxiliary, None, 0, is_one_of_several
                )
            except InputError as error:
                if not is_one_of_several:
                    raise
                self._latest[cell.whole] = Failure(str(error))
        if isinstance(whole := self._latest[cell.whole], Failure):
            return whole
        members = Members(self._by_label[cell.subgroup]) if cell.is_subgroup else None
        return replace(whole, subgroup=members, lag=cell.lag)

    def eligible(self, cell: Cell) -> Eligible:
        roles = self._roles(cell)
        return eligible(self._table(roles), roles)

    def sampling(self, cell: Cell) -> tuple[Draw, Design, Flags]:
        """Return the draw and the design that cleaning will find, and who has every assay.

        This is not for matched sets.
        """
        roles, people = self._roles(cell), self.people(cell)
        table, rows = self._table(roles), np.flatnonzero(people)
        sieve = sift(table, roles, ~people)
        draw = find_draw(table, roles, sieve, None)
        chances = AssayChances(draw, rows, sieve.event[rows], self.settings.design.mask)
        assayed = has_every_assay(table.fields, roles, draw)
        return draw, chances.design(assayed[rows]), assayed

    def _kept(self, cell: Cell) -> Flags:
        if cell not in self._people:
            roles = self._roles(cell)
            with naming(self.settings, cell):
                self._people[cell] = sift(self._table(roles), roles).keep
        return self._people[cell]

    def _roles(self, cell: Cell) -> Roles:
        return find_roles(cell_settings(self.settings, cell).cleaning, self._drawn_for)

    def _table(self, roles: Roles) -> Table:
        return self.read.table(roles.request(roles.wanted()))

    def _own(self, notes: tuple[Note, ...]) -> tuple[Note, ...]:
        """Without `shared_notes`. Only the study's one read can tell that a code marks nothing."""
        shared = ("unused_missing_code", *[_OF_DRAW] * bool(self.settings.outcomes))
        return tuple(n for n in notes if not (self.settings.has_cells and n.code in shared))
