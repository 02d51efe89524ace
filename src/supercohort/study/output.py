"""A study's tables as files, with a record of what they were made from."""

from pathlib import Path

from supercohort.cells.findings import Findings
from supercohort.config.settings import Settings
from supercohort.derived.registry import table, table_names
from supercohort.storage.layout import MANIFEST, RESOLVED_CONFIG
from supercohort.study.provenance import manifest, resolved_config
from supercohort.tables import write_csv


def table_files(settings: Settings) -> list[str]:
    """Name the files that `write_tables` writes, the estimates first."""
    return [*(f"{name}.csv" for name in table_names(settings)), RESOLVED_CONFIG, MANIFEST]


def write_tables(findings: Findings, checksums: dict[str, str], folder: Path) -> None:
    """`checksums` are those of the input files, by their names."""
    settings = findings.settings
    for name in table_names(settings):
        write_csv(table(findings, name), folder / f"{name}.csv")
    (folder / RESOLVED_CONFIG).write_text(resolved_config(settings), encoding="utf-8")
    text = manifest(settings, checksums, sorted(folder.iterdir()))
    (folder / MANIFEST).write_text(text, encoding="utf-8")
