"""What the report's sections are drawn from: the whole study, and one of its models in detail."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supercohort.cells.cohorts import CellSource
from supercohort.cells.exposure_groups import Group
from supercohort.cells.findings import CellFindings, Findings
from supercohort.cells.grid import Cell, cell_settings, models
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.failure import Failure, unless_failed
from supercohort.core.results import Analysis
from supercohort.estimators.plan import side_by_side
from supercohort.estimators.reference import reference_recipes
from supercohort.report.labels import Labels
from supercohort.report.ratios import held_at, ratio_table
from supercohort.study.note_kinds import NoteKind, note_kinds


@dataclass(frozen=True)
class ModelView:
    """One outcome and model, with its people and with the settings that it would have alone."""

    settings: Settings
    cleaned: Cleaned
    auxiliary: Auxiliary
    found: CellFindings

    @property
    def main(self) -> Analysis:
        return self.found.analyses[0]

    @cached_property
    def labels(self) -> Labels:
        cohort = self.cleaned.cohort
        return Labels(cohort.columns | self.auxiliary.columns, cohort.model)

    @property
    def supersample(self) -> Flags:
        """Flags for the members of the supersample, among the whole cohort."""
        members = np.zeros(len(self.cleaned.cohort), dtype=bool)
        if imputed := self.found.imputed:
            members[imputed.sample.rows[imputed.people.pool]] = True
        return members

    @property
    def classical(self) -> Analysis:
        """The design's usual analysis, against which a gain is measured."""
        return self.named(self.settings.standard[0])

    @property
    def shrunk_fit(self) -> str:
        """The name of the fully shrunk weighted estimate, which the checks use."""
        return reference_recipes(self.cleaned.cohort)[0].name

    @property
    def side_by_side(self) -> tuple[Analysis, ...]:
        return tuple(map(self.named, side_by_side(self.settings)))

    def named(self, name: str) -> Analysis:
        return next(analysis for analysis in self.found.analyses if analysis.name == name)


@dataclass(frozen=True)
class Exposure:
    """The terms of an expensive variable, or an interaction with one."""

    label: str  # as in `CellFindings.exposures`
    title: str
    coefficients: dict[str, str]  # what each compares, in words
    groups: tuple[Group, ...]
    is_curve: bool
    held_at: str  # the values of the variables that it interacts with, in words


@dataclass(frozen=True)
class StudyView:
    findings: Findings
    source_of: Callable[[Cell], CellSource | Failure]  # the people of an outcome and model
    checksums: dict[str, str]  # of the input files, by their names

    @property
    def settings(self) -> Settings:
        return self.findings.settings

    @cached_property
    def detailed(self) -> ModelView:
        """The model that is described in full: the first outcome's last that has an exposure."""
        order = {name: place for place, name in enumerate(models(self.settings))}
        cleaned = (each for each in self.findings.models if each.size.cases is not None)
        return self.model(
            max(cleaned, key=lambda f: (not f.reason, bool(f.exposures), order[f.cell.model]))
        )

    @property
    def person_time(self) -> str:
        return f"Person-{self.detailed.cleaned.time_unit or 'time'}"

    @cached_property
    def exposures(self) -> list[Exposure]:
        found: dict[str, Exposure] = {}
        for each in self.findings.models:
            if each.exposures.keys() - found.keys():
                found |= {e.label: e for e in self._exposures(each) if e.label not in found}
        return list(found.values())

    def model(self, found: CellFindings) -> ModelView:
        source = unless_failed(self.source_of(found.cell))
        settings = cell_settings(self.settings, found.cell)
        return ModelView(settings, source.cleaned, source.auxiliary or Auxiliary({}), found)

    def notes(self, level: str) -> list[NoteKind]:
        """Return each kind once: those of no one cell, then each cell's, its checks' first."""
        by_cell = {}
        for each in self.findings.cells:
            of_checks = {note.code for note in each.diagnosis.notes}
            by_cell[each.cell] = sorted(each.notes, key=lambda note: note.code not in of_checks)
        shared = [NoteKind(note) for note in self.findings.shared_notes if note.level == level]
        return shared + note_kinds(by_cell, level, level == "warning" or self.settings.has_cells)

    def _exposures(self, found: CellFindings) -> list[Exposure]:
        model = self.model(found)
        cohort, labels = model.cleaned.cohort, model.labels
        ratios = ratio_table(cohort, model.main, model.classical)
        units, curved = (dict(ratios["term", name].rows()) for name in ("unit", "part_of_curve"))
        terms, exposures = {term.label: term for term in cohort.model.terms}, []
        for label, names in found.exposures.items():
            groups, is_curve = found.groups.get(label, ()), any(curved[n] for n in names)
            plain = label in terms and len(terms[label].variables) == 1
            title = labels.variable(terms[label].variables[0]) if plain else labels.term(label)
            words = {n: f"{title if plain else labels.term(n)}, {units[n]}" for n in names}
            held = held_at(list(terms[label].bases), cohort) if groups and not is_curve else ""
            if groups:
                reference = next(group.words for group in groups if not group.coefficient)
                compared = {group.coefficient: group.words for group in groups}
                where = f", at {held}" * bool(held)
                words = {n: f"{title} {compared[n]} against {reference}{where}" for n in names}
            exposures.append(Exposure(label, title, words, groups, is_curve, held))
        return exposures
