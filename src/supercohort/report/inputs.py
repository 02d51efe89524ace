"""Everything that the report is made from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from supercohort.cells.scan import Scanned
from supercohort.config.plan import side_by_side
from supercohort.config.settings import Settings
from supercohort.core.arrays import Flags
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, Risk
from supercohort.diagnostics.diagnose import Diagnosis
from supercohort.diagnostics.imputed import Imputed
from supercohort.pipeline.reference import reference_names
from supercohort.report.labels import Labels


@dataclass(frozen=True)
class ReportInputs:
    """The records of one run."""

    settings: Settings
    cleaned: Cleaned
    auxiliary: Auxiliary
    imputed: Imputed | None  # the first such analysis
    imbalance: dict[str, float]  # of its supersample
    analyses: tuple[Analysis, ...]  # in the order of `settings.analyses`
    risk: Risk | None
    diagnosis: Diagnosis
    notes: tuple[Note, ...]  # of every step and every check
    versions: dict[str, str] = field(default_factory=dict)  # by package
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by input file's name
    synthetic: bool = False
    scanned: Scanned | None = None

    @property
    def main(self) -> Analysis:
        return self.analyses[0]

    @cached_property
    def labels(self) -> Labels:
        cohort = self.cleaned.cohort
        return Labels(cohort.columns | self.auxiliary.columns, cohort.model)

    @property
    def supersample(self) -> Flags:
        """Who is in it, of the whole cohort."""
        members = np.zeros(len(self.cleaned.cohort), dtype=bool)
        if self.imputed:
            members[self.imputed.sample.rows[self.imputed.people.pool]] = True
        return members

    @property
    def classical(self) -> Analysis:
        """The design's usual analysis, against which a gain is measured."""
        return self.named(self.settings.standard[0])

    @property
    def shrunk_fit(self) -> str:
        """The name of the fully shrunk weighted estimate, which the checks use."""
        return reference_names(self.cleaned.cohort)[0]

    @property
    def side_by_side(self) -> tuple[Analysis, ...]:
        return tuple(map(self.named, side_by_side(self.settings)))

    def named(self, name: str) -> Analysis:
        return next(analysis for analysis in self.analyses if analysis.name == name)
