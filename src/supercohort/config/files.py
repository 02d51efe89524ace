"""Where the data is and how to read it."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from supercohort.config.base import Section


def _as_codes(value: Any) -> Any:
    """Accept one code for a list of one, and the dates that YAML makes of 9999-12-31."""
    if isinstance(value, dict):
        return value
    codes = value if isinstance(value, list | tuple) else [value]
    return [str(code) if isinstance(code, date) else code for code in codes if code is not None]


Codes = Annotated[tuple[float | str, ...], BeforeValidator(_as_codes)]
Files = Path | dict[str, Path] | None


class FileSettings(Section):
    file: Files = None
    """The cohort, one row a person; or {STUDY: file}, stacked with a new column `study`."""
    id: str | None = None
    """The column that identifies a person."""
    biomarker_file: Files = None
    """A second file, joined by `id`; with several studies, {STUDY: file}."""
    missing_codes: Codes | dict[str, Codes] = ()
    """Values that mean missing, such as -9: a list for all columns, or {COLUMN: list}."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as cp1250."""
    delimiter: str | None = None
    """The character between the columns of a text file. Default: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text. Default: detected."""
    sheet: str | None = None
    """The name of the sheet to read in a workbook."""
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
        except LookupError:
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
        found: list[Path] = []
        for files in (self.file, self.biomarker_file):
            if files is not None:
                found.extend(files.values() if isinstance(files, dict) else [files])
        return tuple(dict.fromkeys(found))

    def relative_to(self, folder: Path) -> Self:
        """A copy whose paths are absolute, relative ones taken from `folder`."""

        def resolved(files: Files) -> Any:
            if isinstance(files, dict):
                return {study: resolved(path) for study, path in files.items()}
            return files and (folder / files.expanduser()).resolve()

        update = {"file": resolved(self.file), "biomarker_file": resolved(self.biomarker_file)}
        return self.model_copy(update=update)
