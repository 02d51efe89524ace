"""The cells' findings together: the tests across subgroups, and the study's tables."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import polars as pl

from supercohort import tables
from supercohort.cells.data import StudyData
from supercohort.cells.findings import Findings, find
from supercohort.cells.grid import Cell
from supercohort.cells.hypotheses import heterogeneity_test
from supercohort.cells.run import Runs
from supercohort.cells.subgroups import Subgroup
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, JointTest
from supercohort.errors import InputError

CELL_COLUMNS = {"outcome": pl.String, "model": pl.String, "subgroup": pl.String, "lag": pl.Float64}
_SIZES = {"people": pl.Float64, "cases": pl.Int64, "person_time": pl.Float64, "reason": pl.String}


@dataclass(frozen=True)
class StudyResults:
    """Each table is that of a single study, cell after cell, with the cell's columns last."""

    findings: tuple[Findings, ...]
    subgroups: tuple[Subgroup, ...]
    shared_notes: tuple[Note, ...]  # of no one cell
    has_risk: bool

    @classmethod
    def of(cls, data: StudyData, findings: Iterable[Findings]) -> "StudyResults":
        notes = data.shared_notes
        results = cls(tuple(findings), tuple(data.subgroups), notes, bool(data.settings.risk))
        if data.settings.design.expensive and all(each.reason for each in results.findings):
            first = results.findings[0]
            raise InputError(
                f"No cell of the study can be fitted. For {first.cell}: {first.reason}"
            )
        return results

    @classmethod
    def computed(cls, data: StudyData) -> "StudyResults":
        runs = Runs(data.settings)
        return cls.of(data, (find(data, runs, cell) for cell in data.cells))

    @cached_property
    def by_cell(self) -> dict[Cell, Findings]:
        return {each.cell: each for each in self.findings}

    @cached_property
    def heterogeneity(self) -> dict[Cell, dict[str, tuple[JointTest, ...]]]:
        """By analysis. The cell's subgroup is the term that made the groups, such as "sex"."""
        terms = {group.label: group.term for group in self.subgroups}
        split: dict[Cell, list[Findings]] = {}
        for each in self.findings:
            if term := terms.get(each.cell.subgroup):
                split.setdefault(replace(each.cell, subgroup=term), []).append(each)
        names = [analysis.name for analysis in self.findings[0].analyses]
        return {
            cell: {name: tuple(_across(groups, name)) for name in names}
            for cell, groups in split.items()
        }

    def tables(self) -> Iterator[tuple[str, pl.DataFrame]]:
        """By the name of the file, and of the attribute of `Result`."""
        yield "estimates", self.estimates()
        yield "covariance", self.covariance()
        yield "tests", self.tests()
        yield "notes", self.notes()
        yield "cells", self.cells()
        yield "imputations", self.imputations()
        for name in ("sensitivity", "sample", *("risk", "baseline_hazard") * self.has_risk):
            yield name, self.table(name)

    def estimates(self) -> pl.DataFrame:
        return stacked((f.cell, tables.estimates_table(f.analyses)) for f in self.findings)

    def covariance(self) -> pl.DataFrame:
        return stacked((f.cell, tables.covariance_table(f.analyses)) for f in self.findings)

    def tests(self) -> pl.DataFrame:
        """The joint tests, then those of trend and nonlinearity, then those of heterogeneity."""
        blank = self.findings[0].analyses[0]

        def table(tests: dict[str, tuple[JointTest, ...]]) -> pl.DataFrame:
            held: list[Analysis] = [replace(blank, name=n, tests=own) for n, own in tests.items()]
            return tables.tests_table(held)

        return stacked(
            [
                *((f.cell, tables.tests_table(f.analyses)) for f in self.findings),
                *((f.cell, table(f.further_tests)) for f in self.findings),
                *((cell, table(tests)) for cell, tests in self.heterogeneity.items()),
            ]
        )

    def notes(self) -> pl.DataFrame:
        own = ((f.cell, tables.notes_table(f.notes, f.exclusions)) for f in self.findings)
        return stacked([(None, tables.notes_table(self.shared_notes)), *own])

    def cells(self) -> pl.DataFrame:
        return stacked(
            (f.cell, pl.DataFrame([asdict(f.size) | {"reason": f.reason or None}], _SIZES))
            for f in self.findings
        )

    def imputations(self) -> pl.DataFrame:
        """Of each outcome's last model. Those of every cell would fill a disk."""
        last = {f.cell.outcome: f for f in self.findings if f.cell == f.cell.whole}.values()
        found = [
            (f.cell, tables.imputations_table(f.imputed.sample, f.imputed.chains))
            for f in last
            if f.imputed
        ]
        return stacked(found) if found else self.table("imputations")

    def table(self, name: str) -> pl.DataFrame:
        """One that the cells made themselves, such as "sample"."""
        found = [(f.cell, frame) for f in self.findings if (frame := f.table(name)) is not None]
        return stacked(found) if found else pl.DataFrame(schema=CELL_COLUMNS)


def _across(subgroups: list[Findings], analysis: str) -> Iterator[JointTest]:
    """Across those subgroups that have an estimate."""
    fitted = [each for each in subgroups if analysis in each.coefficients]
    for label, names in fitted[0].exposures.items() if len(fitted) > 1 else ():
        if all(each.exposures.get(label) == names for each in fitted):
            groups = [each.coefficients[analysis] for each in fitted]
            if test := heterogeneity_test(label, names, groups):
                yield test


def stacked(frames: Iterable[tuple[Cell | None, pl.DataFrame]]) -> pl.DataFrame:
    def with_cell(cell: Cell | None, frame: pl.DataFrame) -> pl.DataFrame:
        # A variable of the imputed data sets may be called "model" too.
        frame = frame.rename({name: f"{name}_" for name in CELL_COLUMNS if name in frame.columns})
        return frame.with_columns(
            pl.lit(getattr(cell, name, None), kind).alias(name)
            for name, kind in CELL_COLUMNS.items()
        )

    whole = pl.concat((with_cell(*pair) for pair in frames), how="diagonal_relaxed")
    return whole.select(pl.exclude(CELL_COLUMNS), *CELL_COLUMNS)
