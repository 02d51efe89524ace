"""What a study found, cell by cell. The tables, the report and `Result` are all views of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from supercohort.cells.exposure_groups import Group
from supercohort.cells.grid import Cell, own_keys
from supercohort.cells.hypotheses import Coefficients, heterogeneity_test
from supercohort.cells.subgroups import Subgroup
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Exclusion
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note, merge_alike
from supercohort.core.results import Analysis, JointTest
from supercohort.core.scan import Scan
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.diagnostics.imputed import Imputed
from supercohort.errors import InputError
from supercohort.pipeline.complete_records import has_low_cost


@dataclass(frozen=True)
class Size:
    """A cell's people, cases and person-time. Without weights, only its cases are known."""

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
        spans = cohort.follow_up
        return cls(float(people.sum()), cases, float(people @ spans))


@dataclass(frozen=True)
class CellFindings:
    """All that one cell gives. A cell that cannot be fitted has empty estimates, and the reason."""

    cell: Cell
    analyses: tuple[Analysis, ...]  # the lead first
    notes: tuple[Note, ...]
    size: Size
    reason: str = ""  # why the lead has no estimate
    exclusions: tuple[Exclusion, ...] = ()
    other_cases: int = 0  # other outcomes' cases, whom the weighted estimators count
    measured_cases: int | None = None  # who have every assay, and in matched sets a control
    # The coefficients of each expensive variable, and of each interaction with one.
    exposures: dict[str, tuple[str, ...]] = field(default_factory=dict)
    groups: dict[str, tuple[Group, ...]] = field(default_factory=dict)  # of a grouped exposure
    # By analysis: a subgroup's coefficients, and the tests of trend and nonlinearity.
    coefficients: dict[str, Coefficients] = field(default_factory=dict)
    further_tests: dict[str, tuple[JointTest, ...]] = field(default_factory=dict)
    tables: dict[str, NDArray[np.uint8]] = field(default_factory=dict)  # derived ones, as Parquet
    # A subgroup or a lag does not keep the rest, which takes room.
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    imputed: Imputed | None = None
    imbalance: dict[str, float] = field(default_factory=dict)  # of its supersample


@dataclass(frozen=True)
class Findings:
    """`derived.registry.table` gives any of its tables by name."""

    settings: Settings
    cells: tuple[CellFindings, ...]
    subgroups: tuple[Subgroup, ...]
    shared_notes: tuple[Note, ...]  # those that belong to no one cell
    scans: Mapping[Cell, Scan]

    @classmethod
    def of(
        cls,
        settings: Settings,
        cells: Iterable[CellFindings],
        subgroups: Iterable[Subgroup],
        shared_notes: Iterable[Note],
        scans: Mapping[Cell, Scan],
    ) -> "Findings":
        """Put each scan's notes with its cell's, and refuse a study in which no cell was fitted."""
        found, shared = [], merge_alike(shared_notes)
        for each in cells:
            scanned = scans[each.cell].notes if each.cell in scans else ()
            named = (note.with_settings(own_keys(settings, each.cell)) for note in scanned)
            new = [note for note in named if note not in (*shared, *each.notes)]
            found.append(replace(each, notes=(*each.notes, *new)))
        if settings.design.expensive and all(each.reason for each in found):
            cell, reason = found[0].cell, found[0].reason
            raise InputError(f"No cell of the study can be fitted. For {cell}: {reason}")
        return cls(settings, tuple(found), tuple(subgroups), shared, scans)

    @cached_property
    def by_cell(self) -> dict[Cell, CellFindings]:
        return {each.cell: each for each in self.cells}

    @cached_property
    def models(self) -> list[CellFindings]:
        """Each outcome's models, without the subgroups and the lags."""
        return [each for each in self.cells if each.cell == each.cell.whole]

    @cached_property
    def by_outcome(self) -> dict[str, list[CellFindings]]:
        """The same by outcome, from the least to the most adjusted model."""
        found: dict[str, list[CellFindings]] = {}
        for each in self.models:
            found.setdefault(each.cell.outcome, []).append(each)
        return found

    @cached_property
    def heterogeneity(self) -> dict[Cell, dict[str, tuple[JointTest, ...]]]:
        """The tests across subgroups, by analysis. A key's subgroup is the term, such as "sex"."""
        terms = {group.label: group.term for group in self.subgroups}
        split: dict[Cell, list[CellFindings]] = {}
        for each in self.cells:
            if term := terms.get(each.cell.subgroup):
                split.setdefault(replace(each.cell, subgroup=term), []).append(each)
        return {
            cell: {name: tuple(_across(groups, name)) for name in self.settings.analyses}
            for cell, groups in split.items()
        }


def _across(subgroups: list[CellFindings], analysis: str) -> Iterator[JointTest]:
    """Test each exposure across those subgroups that have an estimate."""
    fitted = [each for each in subgroups if analysis in each.coefficients]
    for label, names in fitted[0].exposures.items() if len(fitted) > 1 else ():
        if all(each.exposures.get(label) == names for each in fitted):
            groups = [each.coefficients[analysis] for each in fitted]
            if test := heterogeneity_test(label, names, groups):
                yield test
