"""Everything that the report is made from."""

from dataclasses import dataclass, field

from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.notes import Note
from supercohort.core.results import (
    Analysis,
    Chain,
    Risk,
    Sample,
    Sensitivity,
    Supersample,
)


@dataclass(frozen=True)
class ReportInputs:
    """The records of one run. From `supersample` to `chains` they are the main analysis's."""

    settings: Settings
    cleaned: Cleaned
    auxiliary: Auxiliary
    supersample: Supersample
    sample: Sample  # with or without the auxiliaries
    chains: tuple[Chain, ...]
    analyses: tuple[Analysis, ...]  # in the order of `settings.analyses`
    risk: Risk | None
    sensitivity: Sensitivity
    notes: tuple[Note, ...]  # of every step of every analysis
    versions: dict[str, str] = field(default_factory=dict)  # by package
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by input file's name

    @property
    def main(self) -> Analysis:
        return self.analyses[0]

    @property
    def case_cohort(self) -> Analysis:
        return next(analysis for analysis in self.analyses if analysis.name == "case_cohort")
