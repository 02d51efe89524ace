"""All that one cell gives. A cell that cannot be fitted gives empty rows, and the reason."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from io import BytesIO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from supercohort import tables
from supercohort.cells import hypotheses
from supercohort.cells.cohorts import cell_cohort
from supercohort.cells.data import CellData
from supercohort.cells.exposure_groups import Group, exposure_groups
from supercohort.cells.grid import Cell, cell_settings, in_own_keys
from supercohort.cells.hypotheses import Coefficients
from supercohort.cells.run import UNFITTABLE, CellRun, Runs, Stored
from supercohort.core.arrays import Flags
from supercohort.core.bases import Basis
from supercohort.core.cleaned import Exclusion
from supercohort.core.cohort import Cohort
from supercohort.core.model import Model, Term
from supercohort.core.notes import Note, merge_alike
from supercohort.core.results import Analysis, JointTest, Risk
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.diagnostics.imputed import Imputed
from supercohort.diagnostics.in_memory import CheckedRun
from supercohort.errors import InputError
from supercohort.formula.parse import parse_formula
from supercohort.pipeline.complete_records import has_low_cost
from supercohort.pipeline.conditional import compared_places
from supercohort.pipeline.direct import check_direct
from supercohort.pipeline.risk import check_risk
from supercohort.pipeline.wald import no_estimate

FAILED = "cell_failed"


@dataclass(frozen=True)
class Size:
    """People and their time are not known of a sample without weights."""

    people: float | None = None
    cases: int | None = None
    person_time: float | None = None

    @classmethod
    def of(cls, cohort: Cohort) -> "Size":
        """With the sample alone nothing is imputed, so cases who lack a covariate do not count."""
        used = cohort.event & (has_low_cost(cohort) | cohort.is_whole)
        cases, people = int(used.sum()), cohort.people
        if cohort.design.extent == "unweighted":
            return cls(cases=cases)
        spans = cohort.time if cohort.entry is None else cohort.time - cohort.entry
        return cls(float(people.sum()), cases, float(people @ spans))


@dataclass(frozen=True)
class Findings:
    cell: Cell
    analyses: tuple[Analysis, ...]  # in the order of `settings.analyses`
    notes: tuple[Note, ...]
    size: Size
    reason: str = ""  # why the lead has no estimate
    exclusions: tuple[Exclusion, ...] = ()
    other_cases: int = 0  # other outcomes' cases, whom the weighted estimators count
    # The coefficients of each expensive variable, and of each interaction with one.
    exposures: dict[str, tuple[str, ...]] = field(default_factory=dict)
    groups: dict[str, tuple[Group, ...]] = field(default_factory=dict)  # of those that have any
    coefficients: dict[str, Coefficients] = field(default_factory=dict)  # by fitted analysis
    further_tests: dict[str, tuple[JointTest, ...]] = field(default_factory=dict)
    packed: dict[str, NDArray[np.uint8]] = field(default_factory=dict)  # tables, as Parquet
    # Not of a subgroup or a lag, as they take room.
    diagnosis: Diagnosis | None = None
    imputed: Imputed | None = None
    risk: Risk | None = None
    measured_cases: int | None = None  # who have every assay, and for `conditional` a control

    def table(self, name: str) -> pl.DataFrame | None:
        return pl.read_parquet(self.packed[name].tobytes()) if name in self.packed else None


def find(data: CellData, runs: Runs, cell: Cell, stored: Stored | None = None) -> Findings:
    size, model = Size(), None
    try:
        model = data.cleaned(cell)[0].cohort.model
        people = cell_cohort(data, cell)
        size, model = Size.of(people.cohort), people.cohort.model
        run = runs.of(cell, people.check(), stored)
    except InputError as error:
        findings = _unfitted(data, cell, model, size, str(error))
    else:
        findings = _fitted(run, cell, size)
    notes = (
        replace(n, message=in_own_keys(n.message, data.settings, cell)) for n in findings.notes
    )
    reason = in_own_keys(findings.reason, data.settings, cell)
    return replace(findings, notes=tuple(notes), reason=reason)


def _unfitted(data: CellData, cell: Cell, model: Model | None, size: Size, reason: str) -> Findings:
    settings = cell_settings(data.settings, cell)
    if model is None:  # its levels were never fixed, so each term has one row
        terms = parse_formula(settings.model.formula).terms
        labels = [":".join(piece.label for piece in term) for term in terms]
        model = Model(tuple(Term(label, (Basis(label, (label,)),)) for label in labels))
    empty = (no_estimate(name, model, InputError()) for name in settings.analyses)
    note = Note(FAILED, f"Not fitted. {reason}", "warning")
    return Findings(cell, tuple(replace(a, notes=()) for a in empty), (note,), size, reason)


def _fitted(run: CellRun, cell: Cell, size: Size) -> Findings:
    in_full = cell == cell.whole
    settings, cohort = run.settings, run.cohort
    analyses = tuple(_analysis(run, name) for name in settings.analyses)
    fitted = [analysis for analysis in analyses if not analysis.failed]
    coefficients = {a.name: hypotheses.coefficients_of(run, a) for a in fitted}
    notes = [*run.people.notes, *run.auxiliary.notes, *(n for a in analyses for n in a.notes)]
    tests = {name: tuple(_tests(run, name, own, notes)) for name, own in coefficients.items()}
    frames, checked, reason = {}, None, ""
    if settings.lead not in coefficients:
        reason = " ".join(note.message for note in analyses[0].notes if note.level == "warning")
        reason = reason or f"The {settings.lead} analysis has no estimate."
    else:
        if settings.risk:
            check_risk(cohort, settings.risk)
        try:
            checked = _checked(run, set(coefficients))
            notes += checked.notes
            frames = dict(_frames(run, checked))
        except UNFITTABLE as error:
            checked = None
            notes.append(Note("check_skipped", f"The checks could not be run. {error}", "warning"))
    cases = _counted_cases(cohort, settings.lead)
    return Findings(
        cell=cell,
        analyses=analyses,
        notes=merge_alike(dict.fromkeys(notes), cohort.columns | run.auxiliary.columns),
        size=size,
        reason=reason,
        exclusions=run.people.exclusions,
        other_cases=0 if (others := cohort.design.other_cases) is None else int(others.sum()),
        exposures=exposures(cohort),
        groups=exposure_groups(cohort, cases),
        measured_cases=int(np.count_nonzero(cases & ~cohort.any_missing(cohort.expensive))),
        coefficients=coefficients,
        further_tests=tests,
        packed={name: _packed(frame) for name, frame in frames.items()},
        diagnosis=checked.diagnosis if checked and in_full else None,
        imputed=checked.imputed if checked and in_full else None,
        risk=run.risk(settings, settings.lead) if checked and settings.risk else None,
    )


def _counted_cases(cohort: Cohort, lead: str) -> Flags:
    if lead != "conditional":
        return cohort.event
    compared = compared_places(cohort)
    return np.bincount(compared.person[compared.people.event], minlength=len(cohort)) > 0


def _analysis(run: CellRun, name: str) -> Analysis:
    try:
        check_direct([name], run.cohort)
        return run.analysis(run.settings, name)
    except UNFITTABLE as error:
        return no_estimate(name, run.cohort.model, error)


def _checked(run: CellRun, fitted: set[str]) -> CheckedRun:
    """Of the analyses that have an estimate."""
    compare = tuple(name for name in run.settings.compare if name in fitted)
    return CheckedRun(run, run.settings.model_copy(update={"compare": compare}), run.people.notes)


def _tests(
    run: CellRun, name: str, coefficients: Coefficients, notes: list[Note]
) -> Iterator[JointTest]:
    """Adds to `notes` the tests that have no result."""
    for term in hypotheses.ordered_terms(run.cohort):
        try:
            test, why = hypotheses.trend_test(run, name, term), ""
        except UNFITTABLE as error:
            test, why = None, f" {error}"
        if test:
            yield test
        else:
            message = f"The {name} analysis has no test of trend in '{term.label}'.{why}"
            notes.append(Note("test_skipped", message))
    yield from hypotheses.nonlinearity_tests(run.cohort.model, coefficients)


def _frames(run: CellRun, checked: CheckedRun) -> Iterator[tuple[str, pl.DataFrame]]:
    settings = run.settings
    yield "sensitivity", tables.sensitivity_table(checked.sensitivity)
    if imputed := checked.imputed:
        yield "sample", tables.sample_table(imputed.sample)
    else:
        yield "sample", tables.case_cohort_sample_table(run.cohort, settings.model.ties)
        yield "imputations", tables.no_imputations_table(run.cohort)
    if settings.risk:
        risk = run.risk(settings, settings.lead)
        yield "risk", tables.risk_table(risk)
        yield "baseline_hazard", tables.baseline_hazard_table(risk)


def exposures(cohort: Cohort) -> dict[str, tuple[str, ...]]:
    """The terms of one variable, such as x + I(x^2), go together."""
    model, found = cohort.model, {}
    for variables in dict.fromkeys(term.variables for term in model.terms):
        if not set(variables).isdisjoint(cohort.expensive):
            labels = [term.label for term in model.terms if term.variables == variables]
            columns = (j for label in labels for j in model.positions[label])
            found[" + ".join(labels)] = tuple(model.names[j] for j in columns)
    return found


def _packed(frame: pl.DataFrame) -> NDArray[np.uint8]:
    frame.write_parquet(file := BytesIO())
    return np.frombuffer(file.getvalue(), np.uint8)
