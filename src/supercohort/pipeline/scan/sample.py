"""A panel's markers as variables of one cohort, held over no more rows than have them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from supercohort.cleaning.marker_terms import Marker, MarkerPeople, MarkerTerms, Skip, parse_term
from supercohort.cleaning.standardize import standardized
from supercohort.config.scan import FitSettings
from supercohort.config.study import VariableSettings
from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cleaned import Cleaned
from supercohort.core.cohort import Cohort
from supercohort.core.design import SamplingDesign
from supercohort.core.draw import Draw
from supercohort.core.notes import Note
from supercohort.core.scan import MARKER, Panel
from supercohort.core.variables import Column
from supercohort.designs.design import Design
from supercohort.formula.parse import parse_formula
from supercohort.pipeline.known_rows import rows_known, standing_values
from supercohort.pipeline.scan.frames import ScanMethod
from supercohort.reading.table import Field

_Reader = Callable[[int, VariableSettings | None], tuple[Column, tuple[Note, ...]]]


@dataclass(frozen=True)
class Population:
    rows: Ints  # among those read, ascending
    design: Design


@dataclass(frozen=True)
class ScanCohort:
    cohort: Cohort
    kept: Ints  # its people among the rows read
    units: Population | None = None  # fixes SDs and cut points, if several outcomes share them
    draw: Draw | None = None  # as in `Cleaned`

    @classmethod
    def of(cls, cleaned: Cleaned) -> "ScanCohort":
        return cls(cleaned.cohort, cleaned.kept, draw=cleaned.draw)

    def under(self, design: Design) -> "ScanCohort":
        """With the design that a marker's assays show."""
        cohort = replace(self.cohort, subcohort=design.subcohort, design=design.sampling)
        return replace(self, cohort=cohort)

    @property
    def own(self) -> Population:
        c = self.cohort
        design = Design(c.event, c.stratum, c.stratum_names, c.subcohort, {}, (), c.design)
        return Population(self.kept, design)


class _Holder(NamedTuple):
    people: MarkerPeople
    rows: Ints  # theirs, among those read

    def reader(self, panel: Panel) -> _Reader:
        """From a marker's number in the panel, and its settings, to its column."""
        places = np.where(np.isin(self.rows, panel.rows), panel.rows.searchsorted(self.rows), -1)
        plates = np.array([*panel.plate_names, ""], object)

        def column(at: int, declared: VariableSettings | None) -> tuple[Column, tuple[Note, ...]]:
            lower, upper = (
                None if limits is None or np.isnan(limits[at]).all() else limits[at]
                for limits in (panel.limits, panel.upper_limits)
            )
            field = Field("number", panel.values[at], limits=lower, upper_limits=upper)
            if panel.plates is not None and (panel.plates[at] >= 0).any():
                field = replace(field, batches=plates[panel.plates[at]])
            return self.people.column(field.spread(places), declared)

        return column


class Sample:
    """Everyone, or everyone but the pool."""

    def __init__(
        self, study: ScanCohort, with_pool: bool, settings: FitSettings, method: ScanMethod
    ) -> None:
        self._settings, self.cohort, self.with_pool = settings, study.cohort, with_pool
        other_cases = None
        if method.is_shrunk:
            self.cohort, other_cases = (
                self.cohort.with_other_cases(),
                self.cohort.design.other_cases,
            )
        term = parse_term(settings.term, parse_formula(settings.formula))
        self._terms = MarkerTerms(term, study.cohort.model)
        self._own = self._holder(study.own, with_pool, other_cases)
        self._units = study.units and self._holder(study.units, with_pool)
        self.rows = self._own.people.rows  # in the cohort
        self._places = None
        if (sets := study.cohort.sets) and method.is_within_sets:
            assert sets.rows is not None
            stratum, unweighted = np.zeros_like(sets.person), SamplingDesign(extent="unweighted")
            design = Design(sets.case, stratum, ("all",), ~sets.case, {}, (), unweighted)
            self._places = self._holder(Population(sets.rows, design), True)

    def _holder(
        self, among: Population, with_pool: bool, other_cases: Flags | None = None
    ) -> _Holder:
        people = MarkerPeople(
            among.design, with_pool, self._terms.pieces, self._settings.mask, other_cases
        )
        return _Holder(people, among.rows[people.rows])

    def markers(self, panel: Panel, numbers: Iterable[int]) -> Iterator[Marker | Skip]:
        own = self._own.reader(panel)
        in_units = self._units and self._units.reader(panel)
        places = panel.by_place
        by_place = self._places.reader(places) if self._places and places else None
        for at in numbers:
            name = panel.names[at]
            declared = self._settings.declared(name)
            try:
                column, notes = own(at, declared)
                columns = [column, in_units(at, declared)[0] if in_units else column]
                if places and name in places.names:
                    message = (
                        "People have different values of '{variable}' in different sets. "
                        "`conditional` uses each set's own, and everything else the first."
                    )
                    notes += (Note("values_by_set", message, variable=MARKER),)
                    if by_place:
                        columns.append(by_place(places.names.index(name), declared)[0])
                yield self._marker(columns, declared, notes)
            except Skip as skip:
                yield skip

    def _marker(
        self, columns: list[Column], declared: VariableSettings | None, notes: tuple[Note, ...]
    ) -> Marker:
        reference = (self._units or self._own).people
        if declared and declared.standardize:
            scaling = reference.scaling(columns[1])
            columns = [standardized(column, scaling, {}) for column in columns]
        column, in_units, *by_place = columns
        return Marker(column, self._terms.fixed(in_units, reference), notes, *by_place)

    @cached_property
    def _people(self) -> Cohort:
        return replace(self.cohort, columns={}).take(self.rows)

    @cached_property
    def _values(self) -> dict[str, Floats]:
        return {n: standing_values(c.take(self.rows)) for n, c in self.cohort.columns.items()}

    def arrays(self, marker: Marker, rows: Ints, eligible: Flags) -> tuple[Floats, Flags, Flags]:
        """The marker's columns, who was assayed, and whose columns are known."""
        column, model = marker.by_place or marker.column.take(rows), marker.model
        assayed = known = eligible & ~column.unknown
        values = {name: self._values[name][rows] for name in model.variables if name != MARKER}
        if self._places and (sets := self.cohort.sets):
            values |= {n: standing_values(c) for n, c in sets.columns.items() if n in values}
        values[MARKER] = column.values
        if column.limits is not None or column.upper_limits is not None:
            column = column.mapped(lambda own: np.where(eligible, own, np.nan))
            people = replace(self._people.take(rows), columns={MARKER: column}, model=model)
            known = rows_known(people, [MARKER])
            assayed, values[MARKER] = ~column.missing, standing_values(column)
        return model.matrix(values), assayed, known
