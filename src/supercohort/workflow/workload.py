"""How large a study is, judged from its settings and a quick look at its files."""

import gzip
import re
from functools import cache
from pathlib import Path

from supercohort.config.settings import Settings
from supercohort.config.study import Draw
from supercohort.estimators.plan import first_imputed
from supercohort.estimators.registry import ESTIMATORS
from supercohort.sampling.designs import DESIGNS
from supercohort.workflow.resources import Workload

# Stands in for a file that a rule has yet to write, such as the synthetic example's.
_ROWS_OF_ABSENT_FILE = 300_000
_GLANCE_BYTES = 1 << 18
_TEXT = {".csv", ".tsv", ".txt", ".tab", ".gz"}
_READSTAT = {".sas7bdat": "sas7bdat", ".dta": "dta", ".sav": "sav", ".zsav": "sav"}
# Bytes in memory for each byte on disk. Excel and R files are compressed and are read whole.
_EXPANSION = {".parquet": 0, ".gz": 15, ".xlsx": 40, ".xlsm": 40, ".xlsb": 40, ".rds": 40}
_PLAIN_EXPANSION = 3


def workload(settings: Settings, analysis: str | None = None) -> Workload:
    """Estimate the size of one analysis, by default the largest."""
    variables = _variables(settings)
    paths = settings.cohort.paths
    rows = sum(_rows(path, variables) for path in paths)
    names = settings.analyses if analysis is None else (analysis,)
    imputed = filter(None, (ESTIMATORS[name].imputation for name in names))
    everyone = any(DESIGNS[each.sampler].takes_everyone for each in imputed)
    sampled = rows if settings.cohort.size else min(rows, _sample_rows(settings, rows))
    return Workload(
        cohort_rows=rows,
        sample_rows=rows if everyone else sampled,
        supersampled_rows=sampled,
        variables=variables,
        biomarkers=len(settings.design.expensive),
        iterations=settings.imputation.iterations,
        chains=settings.imputation.chains if first_imputed(settings) else 0,
        reading_bytes=sum(_reading_bytes(path) for path in paths),
        refits_for_risk=bool(settings.risk) and not ESTIMATORS[settings.lead].imputes,
    )


def _variables(settings: Settings) -> int:
    names = set(re.findall(r"`[^`]+`|[^\W\d][\w.]*", settings.model.formula))
    return max(1, len(names | {*settings.design.expensive, *settings.imputation.auxiliary}))


def _total(size: int | dict[str, int]) -> int:
    return sum(size.values()) if isinstance(size, dict) else size


def _sample_rows(settings: Settings, rows: int) -> int:
    """Cases, subcohort and supersample. What only the data can tell is taken as a twentieth."""
    drawn, size = settings.design.subcohort, settings.supersample.size
    subcohort = _total(drawn.draw) if isinstance(drawn, Draw) else rows // 20
    return rows // 20 + subcohort + (3 * subcohort if size is None else _total(size))


def _reading_bytes(path: Path) -> int:
    size = path.stat().st_size if path.is_file() else 0
    return size * _EXPANSION.get(path.suffix.lower(), _PLAIN_EXPANSION)


def _rows(path: Path, variables: int) -> int:
    if not path.is_file():
        return _ROWS_OF_ABSENT_FILE
    status = path.stat()
    counted = _counted_rows(path, status.st_size, status.st_mtime_ns)
    return counted or max(status.st_size, _reading_bytes(path)) // (16 * variables)


@cache
def _counted_rows(path: Path, size: int, modified: int) -> int | None:
    """The rows, where the format tells them cheaply. `modified` only keys the cache."""
    suffix = path.suffix.lower()
    try:
        if suffix in _TEXT:
            return _text_rows(path, size)
        if suffix == ".parquet":
            import polars as pl

            return int(pl.scan_parquet(path, glob=False).select(pl.len()).collect().item())
        if suffix in _READSTAT:
            import pyreadstat

            read = getattr(pyreadstat, f"read_{_READSTAT[suffix]}")
            return read(str(path), metadataonly=True, output_format="dict")[1].number_rows
    except Exception:
        # Saying what is wrong with a file is the reader's job; its size will do here.
        return None
    return None


def _text_rows(path: Path, size: int) -> int:
    """Scale up the lines at the start of the file."""
    with path.open("rb") as raw:
        if path.suffix.lower() == ".gz":
            start = gzip.GzipFile(fileobj=raw).read(16 * _GLANCE_BYTES)
        else:
            start = raw.read(_GLANCE_BYTES)
        lines = max(start.count(b"\n"), start.count(b"\r"))
        return lines * size // raw.tell()
