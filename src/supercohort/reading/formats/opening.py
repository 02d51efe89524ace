"""Recognise a file's format by its first bytes, since names mislead, and open it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from supercohort.config.files import FileSettings
from supercohort.errors import InputError
from supercohort.reading.formats.frames import open_pandas, open_polars
from supercohort.reading.formats.packing import is_packed, unpacked
from supercohort.reading.formats.parquet import open_parquet
from supercohort.reading.formats.source import Batch, Source

_SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"
_RDS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
_R_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_SIGNATURES = {
    "parquet": (b"PAR1",),
    "excel": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "sas7bdat": (_SAS7BDAT,),
    "xport": (b"HEADER RECORD*******",),
    "adat": (b"^HEADER", b"!Checksum", b"\xef\xbb\xbf^HEADER"),
    "dta": (b"<stata_dta>",),
    "sav": (b"$FL2", b"$FL3"),
    "rds": _RDS + _R_WORKSPACE,
}
# Old Stata files, portable SPSS files and some of R's have no sure signature.
_SUFFIXES = {
    ".adat": "adat",
    ".dta": "dta",
    ".por": "por",
    ".rds": "rds",
    ".rdata": "rds",
    ".rda": "rds",
    ".parquet": "parquet",
}
_FORMATS = "CSV, TSV, Parquet, Excel, SAS, Stata, SPSS, rds or RData"


def open_source(
    data: Any, settings: FileSettings, study: str | None = None, is_second: bool = False
) -> Source:
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return open_polars(data, "the data frame")
    pandas = sys.modules.get("pandas")  # whoever holds a pandas frame has imported it
    if pandas is not None and isinstance(data, pandas.DataFrame):
        return open_pandas(data, "the data frame")
    if not isinstance(data, str | PathLike):
        raise InputError(
            f"The data is a {type(data).__name__}. Give a path, or a polars or pandas data frame."
        )
    path = Path(data)
    origin = path.name if study is None else f"{path.name} (study '{study}')"
    if not path.is_file():
        key = "cohort.biomarker_file" if is_second else "cohort.file"
        raise InputError(f"There is no file {path}. Check {key}; it is relative to the config.")
    with _explained(origin):
        source = _open_file(path, origin, settings, is_second)

    def batches(positions: list[int]) -> Iterator[Batch]:
        with _explained(origin):
            yield from source.batches(positions)

    def joined(groups: list[list[int]]) -> Iterator[list[str]]:
        assert source.joined is not None
        with _explained(origin):
            yield from source.joined(groups)

    return replace(source, batches=batches, joined=source.joined and joined)


def _open_file(path: Path, origin: str, settings: FileSettings, is_second: bool) -> Source:
    kind = _recognise(path, origin)
    # Each format's library is imported only when a file needs it.
    if kind == "delimited":
        from supercohort.reading.formats.delimited import open_delimited

        return open_delimited(path, origin, settings)
    if kind == "adat":
        from supercohort.reading.formats.adat import open_adat

        return open_adat(path, origin, settings)
    if kind == "excel":
        from supercohort.reading.formats.excel import open_excel

        return open_excel(path, origin, settings, is_second)
    if kind == "parquet":
        return open_parquet(path, origin)
    if kind == "rds":
        from supercohort.reading.formats.rds import open_rds

        return open_rds(path, origin, settings, is_second)
    from supercohort.reading.formats.statistical import open_statistical

    return open_statistical(path, origin, kind, settings, is_second)


def _recognise(path: Path, origin: str) -> str:
    with unpacked(path) as file:
        start = file.read(64)
    if not start:
        raise InputError(f"{origin} is empty.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{origin} is a Git LFS pointer. Fetch the data with `git lfs pull`.")
    kinds = [kind for kind, signatures in _SIGNATURES.items() if start.startswith(signatures)]
    kind = kinds[0] if kinds else _SUFFIXES.get(path.suffix.lower(), "delimited")
    if (
        is_packed(path) and kind not in ("delimited", "adat", "rds")
    ) or path.suffix.lower() == ".zip":
        raise InputError(f"{origin} is compressed. Unpack it first.")
    return kind


@contextmanager
def _explained(origin: str) -> Iterator[None]:
    """Each library fails in its own way, and its message may quote records: say it plainly."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except PermissionError:
        raise InputError(f"There is no permission to read {origin}.") from None
    except (Exception, pl.exceptions.PanicException) as error:
        if isinstance(error, UnicodeError) or "encoding" in str(error):
            raise InputError(
                f"The text in {origin} cannot be decoded. Set cohort.encoding to its code page, "
                "such as cp1252."
            ) from None
        raise InputError(
            f"{origin} cannot be read ({type(error).__name__}): it is damaged, cut short or "
            f"protected by a password. Save it again as {_FORMATS}."
        ) from None
