"""Where the data is and how to read it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from supercohort.config.base import Section
from supercohort.config.values import Restriction


def _as_codes(value: Any) -> Any:
    """Accept one code for a list of one, and the dates that YAML makes of 9999-12-31."""
    if isinstance(value, dict):
        return value
    codes = value if isinstance(value, list | tuple) else [value]
    return [str(code) if isinstance(code, date) else code for code in codes if code is not None]


Codes = Annotated[tuple[float | str, ...], BeforeValidator(_as_codes)]
Paths = Path | Annotated[tuple[Path, ...], Field(min_length=1)]
LAB_KEYS = ("biomarker_id", "biomarker_restrict", "replicates", "assay_column", "value_column")


def each_path(files: Paths | Mapping[str, Paths] | None) -> Iterator[Path]:
    if isinstance(files, Path):
        yield files
    elif files is not None:
        for item in files.values() if isinstance(files, Mapping) else files:
            yield from each_path(item)


class FileSettings(Section):
    file: Path | dict[str, Path] | None = None
    """The cohort, one row a person; or {STUDY: file}, stacked with a new column `study`."""
    id: str | None = None
    """The column that identifies a person."""
    restrict: dict[str, Restriction] = Field(default={})
    """By low-cost column, the levels or the range of the people to keep."""
    biomarker_file: Paths | dict[str, Paths] | None = None
    """A lab's file or a list of them, joined by `id`; with several studies, {STUDY: files}."""
    biomarker_id: str | None = None
    """The name of the id in those files. Default: that of `id`, or a vendor's SampleID."""
    biomarker_restrict: dict[str, Restriction] = Field(default={})
    """By column of those files, the levels or the range of the rows to use."""
    replicates: Literal["mean", "geometric_mean", "median", "first", "last"] | None = None
    """How a person's several values in those files are combined. Default: they are refused."""
    assay_column: str | None = None
    """In a file with a row for each sample and assay, the assay's name. Default: Olink's."""
    value_column: str | None = None
    """In such a file, the result. Default: Olink's."""
    assay_list: Path | None = None
    """The list that `supercohort select` wrote. It adds the columns selected and probability."""
    missing_codes: Codes | dict[str, Codes] = ()
    """Values that mean missing, such as -9: a list for all columns, or {COLUMN: list}."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as cp1250."""
    delimiter: str | None = None
    """The character between the columns of a text file. Default: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text. Default: detected."""
    sheet: str | None = None
    """The sheet of a workbook, or the table of an RData or xpt file."""
    date_format: str | None = None
    """How dates are written, such as "%d/%m/%Y". Default: detected."""

    @field_validator("file", "biomarker_file", mode="before")
    @classmethod
    def _name_studies(cls, files: Any) -> Any:
        if not isinstance(files, dict):
            return files
        if not files:
            raise ValueError("name at least one study and its file")
        return {str(study): path for study, path in files.items()}

    @field_validator("sheet", mode="before")
    @classmethod
    def _name_sheet(cls, sheet: Any) -> Any:
        return str(sheet) if isinstance(sheet, int) else sheet

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"'{encoding}' is not a known encoding, such as cp1252") from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter is None:
            return None
        delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise ValueError('give one character, such as ";", or the word tab')
        return delimiter

    @model_validator(mode="after")
    def _joinable(self) -> Self:
        if self.biomarker_file is None:
            for key in LAB_KEYS:
                if getattr(self, key):
                    raise ValueError(
                        f"{key} is about the files of biomarker_file, which is not set"
                    )
            return self
        if self.id is None:
            raise ValueError("biomarker_file is joined by id: set cohort.id")
        studies = self.file if isinstance(self.file, dict) else {}
        if isinstance(self.biomarker_file, dict):
            if unknown := sorted(self.biomarker_file.keys() - studies.keys()):
                raise ValueError(f"biomarker_file names study '{unknown[0]}', but file does not")
        elif studies:
            raise ValueError("with several studies, give biomarker_file as {STUDY: file}")
        return self

    @property
    def key_columns(self) -> tuple[str, ...]:
        """The id and, in a full cohort section, the time and the event.

        They find the header, the sheet and the empty rows, so that every read of a file gives the
        same rows, whichever columns it asks for.
        """
        names = (getattr(self, key, None) for key in ("id", "time", "event"))
        return tuple(name for name in names if name)

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every input file."""
        files = (self.file, self.biomarker_file, self.assay_list)
        return tuple(dict.fromkeys(path for given in files for path in each_path(given)))

    def relative_to(self, folder: Path) -> Self:
        """A copy whose paths are absolute, relative ones taken from `folder`."""
        return self._with_each_path(lambda path: (folder / path.expanduser()).resolve())

    def with_paths(self, paths: Iterable[Path]) -> Self:
        """A copy with these in the place of `self.paths`."""
        return self._with_each_path(dict(zip(self.paths, paths, strict=True)).__getitem__)

    def _with_each_path(self, changed: Callable[[Path], Path]) -> Self:
        def resolved(files: Any) -> Any:
            if isinstance(files, dict):
                return {study: resolved(path) for study, path in files.items()}
            if isinstance(files, tuple):
                return tuple(dict.fromkeys(map(resolved, files)))
            return files and changed(files)

        keys = ("file", "biomarker_file", "assay_list")
        return self.model_copy(update={key: resolved(getattr(self, key)) for key in keys})
