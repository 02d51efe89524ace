"""Rule `pool`: test across the subgroups, and write the tables of all the cells."""

from pathlib import Path
from typing import Any

from supercohort.cells.data import StudyData
from supercohort.cells.findings import Findings
from supercohort.cells.results import StudyResults
from supercohort.cells.scan import Scanned
from supercohort.config.settings import Settings
from supercohort.jobs import provenance
from supercohort.jobs.study.records import Gathered, Read
from supercohort.storage.layout import MANIFEST, RESOLVED_CONFIG, SCAN
from supercohort.storage.results import publishing
from supercohort.tables import write_csv


def run(
    data: list[Path],
    read: Read,
    cells: list[Findings],
    checksums: Any,
    scanned: Scanned | None,
    settings: dict[str, Any],
    estimates: Path,
    output: Path,
) -> Gathered:
    study = Settings.model_validate(settings)
    results = StudyResults.of(StudyData(read.columns, study), cells)
    results = scanned.noted(results) if scanned else results
    inputs = provenance.input_checksums([path.resolve() for path in data], checksums)
    with publishing(estimates.parent, "pool", output.stem) as draft:
        for name, frame in results.tables():
            write_csv(frame, draft / f"{name}.csv")
        if scanned:
            write_csv(scanned.table(), draft / SCAN)
        (draft / RESOLVED_CONFIG).write_text(provenance.resolved_config(study), encoding="utf-8")
        manifest = provenance.manifest(study, inputs, sorted(draft.iterdir()))
        (draft / MANIFEST).write_text(manifest, encoding="utf-8")
    return Gathered(results.subgroups, results.shared_notes, provenance.versions(), inputs)
