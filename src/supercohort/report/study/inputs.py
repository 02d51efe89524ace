"""Everything that a study's report is made from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from supercohort.cells.exposure_groups import Group
from supercohort.cells.findings import Findings
from supercohort.cells.grid import Cell, cell_settings, last_model, outcomes
from supercohort.cells.results import StudyResults
from supercohort.cells.scan import Scanned
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.report.inputs import ReportInputs
from supercohort.report.ratios import ratio_table


@dataclass(frozen=True)
class Exposure:
    """The terms of an expensive variable, or an interaction with one."""

    label: str  # as in `Findings.exposures`
    title: str
    coefficients: dict[str, str]  # what each compares, in words
    groups: tuple[Group, ...]
    is_curve: bool


@dataclass(frozen=True)
class StudyInputs:
    settings: Settings
    results: StudyResults
    cleaned: Callable[[Cell], tuple[Cleaned, Auxiliary]]  # of an outcome and model that has any
    versions: dict[str, str] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    scanned: Scanned | None = None

    @cached_property
    def ladders(self) -> dict[str, list[Findings]]:
        """Each outcome's models."""
        whole = [each for each in self.results.findings if each.cell == each.cell.whole]
        return {o: [f for f in whole if f.cell.outcome == o] for o in outcomes(self.settings)}

    @cached_property
    def example(self) -> Cell:
        """Whose people and methods are described: the first outcome's last model, if it can be."""
        last = last_model(self.settings)
        cleaned = (
            f for ladder in self.ladders.values() for f in ladder if f.size.cases is not None
        )
        return max(cleaned, key=lambda each: (not each.reason, each.cell.model == last)).cell

    @cached_property
    def described(self) -> ReportInputs:
        return self.as_single(self.example)

    @property
    def person_time(self) -> str:
        return f"Person-{self.described.cleaned.time_unit or 'time'}"

    @cached_property
    def exposures(self) -> list[Exposure]:
        found: dict[str, Exposure] = {}
        for each in (each for ladder in self.ladders.values() for each in ladder):
            if each.exposures.keys() - found.keys():
                found |= {e.label: e for e in self._exposures(each) if e.label not in found}
        return list(found.values())

    def as_single(self, cell: Cell) -> ReportInputs:
        """An outcome and a model, for the sections that a single study has too."""
        findings, (cleaned, auxiliary) = self.results.by_cell[cell], self.cleaned(cell)
        return ReportInputs(
            settings=cell_settings(self.settings, cell),
            cleaned=cleaned,
            auxiliary=auxiliary,
            imputed=findings.imputed,
            imbalance={},
            analyses=findings.analyses,
            risk=findings.risk,
            diagnosis=findings.diagnosis or Diagnosis(),
            notes=findings.notes,
            versions=self.versions,
            checksums=self.checksums,
            synthetic=self.synthetic,
            scanned=self.scanned,
        )

    def _exposures(self, findings: Findings) -> list[Exposure]:
        single = self.as_single(findings.cell)
        cohort, labels = single.cleaned.cohort, single.labels
        ratios = ratio_table(cohort, single.main, single.classical)
        units, curved = (dict(ratios["term", name].rows()) for name in ("unit", "part_of_curve"))
        terms, found = {term.label: term for term in cohort.model.terms}, []
        for label, names in findings.exposures.items():
            groups, is_curve = findings.groups.get(label, ()), any(curved[n] for n in names)
            plain = label in terms and len(terms[label].variables) == 1
            title = labels.variable(terms[label].variables[0]) if plain else labels.term(label)
            words = {n: f"{title if plain else labels.term(n)}, {units[n]}" for n in names}
            if groups:
                reference = next(group.words for group in groups if not group.coefficient)
                where = "".join(units[names[0]].partition(", at ")[1:])
                compared = {group.coefficient: group.words for group in groups}
                words = {n: f"{title} {compared[n]} against {reference}{where}" for n in names}
            found.append(Exposure(label, title, words, groups, is_curve))
        return found
