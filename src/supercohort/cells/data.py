"""A study's data: what its cells have in common, and the clean cohort of each outcome and model."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from supercohort.cells.grid import Cell, cell_settings, models, naming, outcomes, whole_cells
from supercohort.cells.reading import holds_only_sample, read_study, subgroup_expects
from supercohort.cells.subgroups import Subgroup, find_subgroups, subgroup_pieces
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean, sift
from supercohort.cleaning.design import members_of_any
from supercohort.cleaning.exclusions import Sieve
from supercohort.cleaning.roles import Roles, find_roles
from supercohort.cleaning.shared import Shared, Units
from supercohort.cleaning.units import eligible, fix_units
from supercohort.config.plan import for_sample_alone, may_be_sample
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.notes import Note
from supercohort.errors import InputError
from supercohort.reading.read_ahead import ReadAhead
from supercohort.reading.table import Table

# Of the subcohort's share. With fewer, the assays were not meant for an outcome's cases.
MOSTLY_ASSAYED = 0.8
CENSUS = 0.9
_ENOUGH = 10  # people, to judge a share by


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
        return cls(read, settings)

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
            others = [self.cases(name) for name in self.settings.outcomes if name != cell.outcome]
            cases = np.any(others, axis=0) if others else None
            shared = Shared(~self.people(cell.outcome), cases, units)
            cleaned = clean(self.read, roles.settings, shared)
            auxiliary = read_auxiliary(self.read, roles.settings, cleaned)
            self._latest = {
                cell: (
                    replace(cleaned, notes=_own(cleaned.notes)),
                    replace(auxiliary, notes=_own(auxiliary.notes)),
                )
            }
        return self._latest[cell]

    def lent(self, cell: Cell, assayed: Flags | None = None) -> Flags:
        """The cell's non-cases who were measured for certain, as another outcome's cases.

        `assayed` are by default the people who have the model's expensive variables.
        """
        roles, own = self._roles(cell), self.cases(cell.outcome)
        lent = np.zeros_like(own)
        cases = {name: self.cases(name) for name in self.settings.outcomes if name != cell.outcome}
        if not cases:
            return lent
        fields, people = self._table(roles).fields, self.people(cell.outcome)
        if assayed is None:
            assayed = np.all([people, *(fields[name].filled for name in roles.expensive)], axis=0)
        members = members_of_any(fields, roles) if roles.subcohort_columns else people
        is_whole = roles.settings.cohort.size is None
        if is_whole and not roles.settings.design.mask and assayed[people].mean() >= CENSUS:
            return lent
        least = MOSTLY_ASSAYED * assayed[members & people].mean()
        outside = people & ~own & ~(members & bool(roles.subcohort_columns))
        count = np.sum(list(cases.values()), axis=0)
        for flags in cases.values():
            # One that overlaps with an assayed outcome shows what it is in its other cases.
            alone = flags & outside & (count == 1)
            telling = alone if np.count_nonzero(alone) >= _ENOUGH else flags & outside
            if telling.any() and assayed[telling].mean() >= least:
                lent |= flags
        return lent & ~own & self.members(cell)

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
        return find_roles(cell_settings(self.settings, cell).cleaning)

    def _table(self, roles: Roles) -> Table:
        return self.read.table(roles.request(roles.wanted()))


def _own(notes: tuple[Note, ...]) -> tuple[Note, ...]:
    """Only the study's one read can tell that a missing code marks nothing."""
    return tuple(note for note in notes if note.code != "unused_missing_code")
