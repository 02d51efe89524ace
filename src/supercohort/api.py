"""The analysis in memory."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
from threadpoolctl import ThreadpoolController

from supercohort import tables
from supercohort.cells.cohorts import CellSource
from supercohort.cells.findings import Findings
from supercohort.cells.grid import Cell
from supercohort.cleaning.roster import read_roster
from supercohort.config.loading import load_settings
from supercohort.config.selection import load_selection
from supercohort.config.settings import Settings
from supercohort.core.failure import Failure
from supercohort.derived.estimates import estimates_table
from supercohort.derived.registry import TABLES, table, table_names
from supercohort.diagnostics.checked_run import CheckedRun
from supercohort.errors import InputError
from supercohort.pipeline.selection import describe, draw_assays, find_candidates
from supercohort.storage.layout import REPORT_FILES
from supercohort.storage.lock import locked
from supercohort.storage.results import check_output_folder, publishing
from supercohort.study.cell_analysis import CellAnalysis
from supercohort.study.opening import open_study
from supercohort.study.output import table_files, write_tables
from supercohort.study.provenance import input_checksums
from supercohort.study.scan import run_scans

if TYPE_CHECKING:
    import pandas as pd

_CHANGED = "not known: the file has changed since it was analysed"


class Result:
    """What `analyze` returns: each of the workflow's tables, as an attribute of the same name.

    They are `estimates`, `covariance`, `tests`, `sensitivity`, `sample`, `imputations` and `notes`.
    `risk`, `baseline_hazard` and `scan` are None unless the config asks for them, and `cells` is
    None for a single model.
    """

    def __init__(
        self,
        find: Callable[[], Findings],
        source_of: Callable[[Cell], CellSource | Failure],
        files: dict[Path, tuple[int, int] | None],
    ) -> None:
        self._find, self._source_of, self._files = find, source_of, files

    @cached_property
    def _findings(self) -> Findings:
        with _one_thread():
            return self._find()

    def _table(self, name: str) -> pl.DataFrame | None:
        settings = self._findings.settings
        # Programs tell a single model by its `cells` being None.
        is_given = settings.has_cells or not TABLES[name].names_its_cells
        return table(self._findings, name) if is_given and name in table_names(settings) else None

    def save(self, folder: str | Path) -> None:
        """Write the tables, the workbook and the report into a folder, as a run would.

        Earlier results there are replaced. Any other file is kept, and `InputError` is raised if
        one is in the way.
        """
        from supercohort.report.build import write_report  # matplotlib is slow to import
        from supercohort.report.views import StudyView

        folder = Path(folder).expanduser().resolve()
        settings = self._findings.settings.model_copy(update={"output": folder})
        findings, names = replace(self._findings, settings=settings), table_files(settings)
        check_output_folder(folder, [*names, *REPORT_FILES], tuple(self._files))
        changed = [
            None if then and _state(p) == then else _CHANGED for p, then in self._files.items()
        ]
        view = StudyView(findings, self._source_of, input_checksums(list(self._files), changed))
        # The earlier results are replaced only when all the new ones are ready.
        with locked(folder), _one_thread(), publishing(folder, "report", "saved") as report:
            write_report(view, report)
            with publishing(folder, "pool", "saved") as draft:
                write_tables(findings, view.checksums, draft)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_findings": self._findings, "_find": None}

    def __repr__(self) -> str:
        return f"supercohort.Result\n{self.estimates}"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def _add_attribute(name: str) -> None:
    attribute = cached_property(lambda result: result._table(name))
    attribute.__set_name__(Result, name)
    attribute.__doc__ = TABLES[name].description
    setattr(Result, name, attribute)


for _name in TABLES:
    _add_attribute(_name)


def analyze(
    data: "pl.DataFrame | pd.DataFrame | str | Path", config: Mapping[str, Any] | str | Path
) -> Result:
    """Run the analysis on one core, write nothing, and get the workflow's numbers.

    `cohort.file` and `output` in the config are ignored. Raises `InputError` for data or
    settings that cannot be analysed.
    """
    source = Path(data) if isinstance(data, str) else data
    with _one_thread():
        study = open_study(source, load_settings(config))
        settings, first = _reading(source, study.settings), study.cells[0]
        files = {path: _state(path) for path in settings.cohort.paths}
        only = None if settings.has_cells else study.source(first)
        scans = run_scans(source, study) if settings.scan else {}
        shared = tuple(study.subgroups), study.shared_notes, scans
        if only is None:
            cells = (CellAnalysis(settings, c, study.source(c)).findings() for c in study.cells)
            findings = Findings.of(settings, cells, *shared)
            return Result(lambda: findings, study.source, files)
        # The checks of a single model wait until a table other than the estimates is asked for.
        model = CellAnalysis(settings, first, only)
        fitted = CheckedRun(model.run, settings, ())
        _ = fitted.risk  # so that any error is raised here
    result = Result(
        lambda: Findings.of(settings, [model.findings()], *shared), {first: only}.__getitem__, files
    )
    vars(result)["estimates"] = estimates_table(fitted.analyses)
    return result


def _state(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else None


def _reading(source: Any, settings: Settings) -> Settings:
    """Put the data in the place of cohort.file, so that saved results say what was analysed."""
    file = source.expanduser().resolve() if isinstance(source, Path) else None
    return settings.model_copy(update={"cohort": settings.cohort.model_copy(update={"file": file})})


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
