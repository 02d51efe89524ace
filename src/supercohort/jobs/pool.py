"""Rule `pool`: test across the subgroups, and write the tables of all the cells."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from supercohort.cells.findings import CellFindings, Findings
from supercohort.config.settings import Settings
from supercohort.jobs.read import Overview
from supercohort.jobs.records import InputFiles
from supercohort.jobs.scan_results import Scanned
from supercohort.storage.results import publishing
from supercohort.study.output import write_tables
from supercohort.study.provenance import input_checksums


@dataclass(frozen=True)
class Parts:
    """The records from which a study's findings are put together."""

    cells: list[CellFindings]
    overview: Overview | None
    scanned: Scanned | None

    def findings(self, study: Settings) -> Findings:
        scans = self.scanned.scans if self.scanned else {}
        overview = self.overview or Overview((), ())
        return Findings.of(study, self.cells, overview.subgroups, overview.notes, scans)


def run(
    parts: Parts, data: list[Path], checksums: Any, study: Settings, estimates: Path, output: Path
) -> InputFiles:
    findings = parts.findings(study)
    inputs = InputFiles(input_checksums([path.resolve() for path in data], checksums))
    with publishing(estimates.parent, "pool", output.stem) as draft:
        write_tables(findings, inputs.checksums, draft)
    return inputs
