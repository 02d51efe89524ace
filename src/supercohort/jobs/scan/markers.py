"""Rule `markers`: from the user's files to blocks of markers, one block in memory at a time."""

from pathlib import Path
from typing import Any

from supercohort.cleaning.markers import read_markers
from supercohort.config.scan import MarkerSettings
from supercohort.jobs.scan.records import Split
from supercohort.storage.checksums import check_unchanged
from supercohort.storage.records import save


def run(
    data: list[Path], checksums: Any, settings: dict[str, Any], blocks: list[Path], output: Path
) -> Split:
    read = read_markers(None, MarkerSettings.located(settings, data), output.parent)
    for path, block in zip(blocks, read, strict=True):
        save(path, block)
    check_unchanged(data, checksums)
    return Split(len(blocks))
