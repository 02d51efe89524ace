"""Where the data is and how to read it."""

from pathlib import Path

from supercohort.config.base import Section


class FileSettings(Section):
    file: Path | None = None
    """The cohort, one row a person."""
    id: str | None = None
    """The column that identifies a person."""
    missing_codes: tuple[float | str, ...] = ()
    """Values that mean missing, such as -9."""
