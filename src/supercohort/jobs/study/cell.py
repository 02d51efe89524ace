"""Rule `cell`: a cell's fits without imputation, its pooled chains, its tests and its checks."""

from pathlib import Path
from typing import Any

from supercohort.cells.findings import Findings, find
from supercohort.cells.grid import Cell
from supercohort.cells.run import Attempt, Drawn, Runs, Stored
from supercohort.config.plan import samplers
from supercohort.jobs.study.records import Attempts, Prepared, StoredData


def run(
    read: Path,
    cleaned: Prepared,
    draws: list[Drawn],
    chains: list[Attempts],
    cell: dict[str, Any],
    settings: dict[str, Any],
) -> Findings:
    data = StoredData(read, cleaned, settings)
    found: dict[str, dict[int, Attempt]] = {}
    for batch in chains:
        found.setdefault(batch.analysis, {}).update(batch.chains)
    # A batch of an earlier run may hold more.
    numbers = range(1, data.settings.imputation.chains + 1)
    stored = Stored(
        dict(zip(samplers(data.settings), draws, strict=True)),
        {name: [own[number] for number in numbers] for name, own in found.items()},
    )
    return find(data, Runs(data.settings), Cell(**cell), stored)
