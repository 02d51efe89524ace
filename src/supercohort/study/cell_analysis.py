"""The analysis of one cell: its fits, tests and checks. `analyze` and the workflow both call it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from supercohort.cells import hypotheses
from supercohort.cells.cohorts import CellSource
from supercohort.cells.exposure_groups import exposure_groups, exposures
from supercohort.cells.findings import CellFindings, Size
from supercohort.cells.grid import Cell, cell_seed, cell_settings, own_keys
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.bases import Basis
from supercohort.core.cohort import Cohort
from supercohort.core.failure import UNFITTABLE, Failure, unless_failed
from supercohort.core.model import Model, Term
from supercohort.core.notes import Note, merge_alike, renamed
from supercohort.core.results import Analysis, JointTest
from supercohort.derived.registry import tables_of_cell
from supercohort.diagnostics.checked_run import CheckedRun, why_no_estimate
from supercohort.errors import InputError
from supercohort.estimators.registry import ESTIMATORS, check_data
from supercohort.estimators.run import Run, Stored
from supercohort.formula.parse import parse_formula
from supercohort.pipeline.conditional import compared_places
from supercohort.pipeline.risk import check_risk
from supercohort.pipeline.wald import no_estimate


def not_fitted(reason: str) -> Note:
    return Note("cell_failed", "Not fitted. {reason}", "warning", reason=reason)


class CellAnalysis:
    """In a study of several cells, what one cannot support leaves its rows empty, with the reason.

    A single model has no other cell to go on with, so there the error is raised.
    """

    def __init__(
        self,
        study: Settings,
        cell: Cell,
        source: CellSource | Failure,
        stored: Stored | None = None,
    ) -> None:
        """`stored` is what earlier jobs of the workflow computed. The rest is computed here."""
        self.cell, self.settings = cell, cell_settings(study, cell)
        self.size, self.reason = Size(), ""
        self._tolerated: tuple[type[Exception], ...] = UNFITTABLE if study.has_cells else ()
        self._keys, self._model = own_keys(study, cell), self._model_as_typed()
        try:
            source = unless_failed(source)
            self._model = source.cleaned.cohort.model
            people = source.cohort()
            self.size, self._model = Size.of(people.cohort), people.cohort.model
            self.people = source.checked(people)
        except self._tolerated as error:
            self.reason = str(error)
            return
        size = self.people.own_strata(self.settings.supersample.size)
        supersample = self.settings.supersample.model_copy(update={"size": size})
        self.settings = self.settings.model_copy(update={"supersample": supersample})
        self.run = Run(people.cohort, people.auxiliary, cell_seed(study, cell), stored)
        if not self._tolerated:
            check_data(self.settings.analyses, people.cohort)
        if self.settings.risk:
            check_risk(people.cohort, self.settings.risk)

    def analyses(self) -> tuple[Analysis, ...]:
        """Fit every analysis, the lead first."""
        return tuple(map(self._analysis, self.settings.analyses))

    def findings(self) -> CellFindings:
        """Also run the tests and the checks. The messages name the study's own config keys."""
        found = CellFindings(self.cell, self.analyses(), (), self.size, self.reason)
        if self.reason:
            found = replace(found, notes=(not_fitted(self.reason),))
        else:
            found = self._checked(self._described(found))
        notes = (note.with_settings(self._keys) for note in merge_alike(dict.fromkeys(found.notes)))
        return replace(found, notes=tuple(notes), reason=renamed(found.reason, self._keys))

    def _model_as_typed(self) -> Model:
        """Until cleaning has fixed the levels, each term of the formula has one coefficient."""
        terms = parse_formula(self.settings.model.formula).terms
        labels = [":".join(piece.label for piece in term) for term in terms]
        return Model(tuple(Term(label, (Basis(label, (label,)),)) for label in labels))

    def _analysis(self, name: str) -> Analysis:
        if self.reason:
            return replace(no_estimate(name, self._model, InputError()), notes=())
        try:
            return self.run.analysis(self.settings, name)
        except self._tolerated as error:
            return no_estimate(name, self._model, error)

    def _described(self, found: CellFindings) -> CellFindings:
        """Add the counts, and the tests of trend and nonlinearity."""
        run, cohort, is_subgroup = self.run, self.run.cohort, self.cell.is_subgroup
        fitted = [analysis for analysis in found.analyses if not analysis.failed]
        coefficients = {
            analysis.name: hypotheses.coefficients_of(run, self.settings, analysis)
            for analysis in fitted
            if is_subgroup or hypotheses.spline_terms(cohort.model)
        }
        notes: list[Note] = []
        tests = {each.name: tuple(self._trend_tests(each.name, notes)) for each in fitted}
        for name, own in coefficients.items():
            tests[name] += tuple(hypotheses.nonlinearity_tests(cohort.model, own))
        cases, other_cases = _counted_cases(cohort, self.settings.lead), cohort.design.other_cases
        return replace(
            found,
            notes=tuple(notes),
            exclusions=self.people.exclusions,
            other_cases=0 if other_cases is None else int(other_cases.sum()),
            measured_cases=int(np.count_nonzero(cases & ~cohort.any_missing(cohort.expensive))),
            exposures=exposures(cohort),
            groups=exposure_groups(cohort, cases),
            coefficients=coefficients if is_subgroup else {},
            further_tests=tests,
        )

    def _trend_tests(self, name: str, notes: list[Note]) -> Iterator[JointTest]:
        """A test without a result is added to `notes`."""
        for term in hypotheses.ordered_terms(self.run.cohort):
            try:
                test, why = hypotheses.trend_test(self.run, self.settings, name, term), ""
            except UNFITTABLE as error:
                test, why = None, str(error)
            if test:
                yield test
            else:
                message = "The {analysis} analysis has no test of trend in '{term}'. {why}"
                notes.append(Note("test_skipped", message, analysis=name, term=term.label, why=why))

    def _checked(self, found: CellFindings) -> CellFindings:
        """Add the checks, the derived tables and the notes of every step."""
        run, lead = self.run, found.analyses[0]
        of_fits = [note for analysis in found.analyses for note in analysis.notes]
        first, last = (*self.people.notes, *run.auxiliary.notes), (*of_fits, *found.notes)
        if lead.failed and self._tolerated:
            return replace(found, notes=(*first, *last), reason=why_no_estimate(lead))
        fitted = {analysis.name for analysis in found.analyses if not analysis.failed}
        compare = tuple(name for name in self.settings.compare if name in fitted)
        try:
            checked = CheckedRun(run, self.settings.model_copy(update={"compare": compare}), first)
            found = replace(found, notes=(*checked.notes, *last), tables=tables_of_cell(checked))
        except self._tolerated as error:
            message = "The checks could not be run. {error}"
            skipped = Note("check_skipped", message, "warning", error=error)
            return replace(found, notes=(*first, *last, skipped))
        if self.cell != self.cell.whole:
            return found
        imputed = checked.imputed
        imbalance = (
            run.supersample(self.settings, imputed.sample.method).imbalance if imputed else {}
        )
        return replace(found, diagnosis=checked.diagnosis, imputed=imputed, imbalance=imbalance)


def _counted_cases(cohort: Cohort, lead: str) -> Flags:
    """Within matched sets, a case counts only if they have a control."""
    if not ESTIMATORS[lead].is_conditional:
        return cohort.event
    compared = compared_places(cohort)
    return np.bincount(compared.person[compared.people.event], minlength=len(cohort)) > 0
