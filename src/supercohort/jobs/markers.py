"""Rule `markers`: read a scan's markers into blocks, with one block in memory at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from supercohort.cleaning.markers import read_markers
from supercohort.config.scan import MarkerSettings
from supercohort.core.scan import MarkerBlock
from supercohort.storage.checksums import check_unchanged


def run(
    data: list[Path], checksums: Any, settings: Any, output: Path
) -> Iterator[tuple[str, MarkerBlock]]:
    blocks = read_markers(None, MarkerSettings.located(settings, data), output.parent)
    yield from ((str(number), block) for number, block in enumerate(blocks))
    check_unchanged(data, checksums)
