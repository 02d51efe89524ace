"""The analysis in memory."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
from threadpoolctl import ThreadpoolController

from supercohort import tables
from supercohort.cells.data import StudyData
from supercohort.cells.grid import whole_cells
from supercohort.cells.results import StudyResults
from supercohort.cells.scan import Scanned, run_scans, scan_cohorts
from supercohort.cleaning.auxiliary import read_auxiliary
from supercohort.cleaning.clean import clean
from supercohort.cleaning.roster import read_roster
from supercohort.config.loading import load_settings
from supercohort.config.plan import for_sample_alone, may_be_sample
from supercohort.config.selection import load_selection
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Cleaned
from supercohort.core.notes import merge_alike
from supercohort.designs.registry import holds_only_sample
from supercohort.diagnostics.in_memory import CheckedRun
from supercohort.errors import InputError
from supercohort.pipeline.direct import check_direct
from supercohort.pipeline.risk import check_risk
from supercohort.pipeline.run import Run
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.pipeline.selection import describe, draw_assays, find_candidates

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """What `analyze` returns. Each table has the columns and numbers of the workflow's file."""

    def __init__(
        self, settings: Settings, cleaned: Cleaned, run: Run, scanned: Scanned | None = None
    ) -> None:
        self._scanned = scanned
        self._cleaned, self._ties = cleaned, settings.model.ties
        self._checked = CheckedRun(run, settings, cleaned.notes)
        self._variables = (*run.cohort.columns, *run.auxiliary.columns)
        self._analyses = self._checked.analyses
        self._risk = run.risk(settings, settings.lead) if settings.risk else None

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """Log hazard ratios and their intervals, the main analysis first."""
        return tables.estimates_table(self._analyses)

    @cached_property
    def covariance(self) -> pl.DataFrame:
        return tables.covariance_table(self._analyses)

    @cached_property
    def tests(self) -> pl.DataFrame:
        """A joint test for each factor, spline and interaction."""
        return tables.tests_table(self._analyses)

    @cached_property
    def sample(self) -> pl.DataFrame:
        """The weighted people of the first imputed analysis, or else of `case_cohort`."""
        if imputed := self._checked.imputed:
            return tables.sample_table(imputed.sample)
        return tables.case_cohort_sample_table(self._cleaned.cohort, self._ties)

    @cached_property
    def imputations(self) -> pl.DataFrame:
        """The completed data sets of the first imputed analysis, in long form."""
        if imputed := self._checked.imputed:
            return tables.imputations_table(imputed.sample, imputed.chains)
        return tables.no_imputations_table(self._cleaned.cohort)

    @cached_property
    def risk(self) -> pl.DataFrame | None:
        """Absolute risk, if the config asks for it."""
        return tables.risk_table(self._risk) if self._risk else None

    @cached_property
    def baseline_hazard(self) -> pl.DataFrame | None:
        """The cumulative baseline hazard, if the config asks for absolute risk."""
        return tables.baseline_hazard_table(self._risk) if self._risk else None

    @cached_property
    def sensitivity(self) -> pl.DataFrame:
        """Tests of the imputed estimates against the efficient ones, computed on first use."""
        with _one_thread():
            return tables.sensitivity_table(self._checked.sensitivity)

    @cached_property
    def notes(self) -> pl.DataFrame:
        """Every warning, exclusion, fallback and penalty. The checks run on first use."""
        with _one_thread():
            notes = self._checked.notes
        notes = merge_alike(self._scanned.after(notes) if self._scanned else notes, self._variables)
        return tables.notes_table(notes, self._cleaned.exclusions)

    @cached_property
    def scan(self) -> pl.DataFrame | None:
        """Each marker's hazard ratio and q value, if the config has a scan."""
        return self._scanned.table() if self._scanned else None

    @cached_property
    def cells(self) -> pl.DataFrame | None:
        """With outcomes, models, subgroups or lags: each cell's size, and why any is empty."""
        return None

    def __repr__(self) -> str:
        return f"supercohort.Result\n{self.estimates}"


class _StudyResult(Result):
    """Of several cells. Their checks have all run, so the tables are there at once."""

    def __init__(self, results: StudyResults, scanned: Scanned | None) -> None:
        self._scanned = scanned
        self.risk = self.baseline_hazard = None
        for name, frame in (scanned.noted(results) if scanned else results).tables():
            setattr(self, name, frame)


def analyze(
    data: "pl.DataFrame | pd.DataFrame | str | Path", config: Mapping[str, Any] | str | Path
) -> Result:
    """Run the analysis on one core, write nothing, and get the workflow's numbers.

    `cohort.file` and `output` in the config are ignored. Raises `InputError` for data or
    settings that cannot be analysed.
    """
    settings = load_settings(config)
    source = Path(data) if isinstance(data, str) else data
    scanned = None
    if settings.has_cells:
        with _one_thread():
            study = StudyData.of(source, settings)
            if settings.scan:
                scanned = run_scans(source, study.settings, dict(scan_cohorts(study)))
            return _StudyResult(StudyResults.computed(study), scanned)
    if may_be_sample(settings) and holds_only_sample(source, settings.cleaning):
        settings = for_sample_alone(settings)
    with _one_thread():
        cleaned = clean(source, settings.cleaning)
        check_direct(settings.analyses, cleaned.cohort)
        if settings.risk:
            check_risk(cleaned.cohort, settings.risk)
        run = Run(cleaned.cohort, read_auxiliary(source, settings.cleaning, cleaned), settings.seed)
        if settings.scan:
            scanned = run_scans(
                source, settings, {whole_cells(settings)[0]: ScanCohort.of(cleaned)}
            )
        return Result(settings, cleaned, run, scanned)


def select(
    data: "pl.DataFrame | pd.DataFrame | str | Path",
    config: Mapping[str, Any] | str | Path,
    assays: int,
    *,
    top_up: bool = False,
) -> pl.DataFrame:
    """Choose `assays` new non-cases to assay besides the cases, as `supercohort select` does.

    Writes nothing, and returns a row for everyone: `id`, `case`, `selected` and `probability`.
    With `top_up` they are added to the subcohort of the config's `design`.
    """
    if isinstance(assays, bool) or not isinstance(assays, Integral):
        raise InputError("assays should be a whole number above 0.")
    selection = load_selection(config, top_up)
    source = Path(data) if isinstance(data, str) else data
    with _one_thread():
        rosters = {name: read_roster(source, own) for name, own in selection.outcomes.items()}
        candidates = find_candidates(rosters)
        drawn = draw_assays(candidates, int(assays), selection.settings.seed)
    if selection.ignored:
        warnings.warn(
            f"This is a new draw, which ignores the subcohort in '{selection.ignored}'. If those "
            "people have been assayed, add to them with top_up=True.",
            stacklevel=2,
        )
    for note in describe(candidates, int(assays)):
        if note.level == "warning":
            warnings.warn(note.message, stacklevel=2)
    return tables.assay_list_table(drawn)


@contextmanager
def _one_thread() -> Iterator[None]:
    """BLAS sums in another order on more threads, which would change the last digits."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
