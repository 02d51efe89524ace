"""Rule `report`: the page, with its figures and tables."""

from pathlib import Path
from typing import Any

from supercohort.cells.scan import Scanned
from supercohort.config.plan import first_imputed
from supercohort.config.settings import Settings
from supercohort.core.cleaned import Auxiliary, Cleaned
from supercohort.core.results import Sample, Supersample
from supercohort.diagnostics.imputed import Imputed
from supercohort.jobs.pooled import Pooled
from supercohort.jobs.records import Reported, load_chains
from supercohort.report.build import write_report
from supercohort.report.inputs import ReportInputs
from supercohort.report.sections.scan import console_lines
from supercohort.storage.results import publishing


def run(
    pooled: Pooled,
    cleaned: Cleaned,
    auxiliary: Auxiliary | None,
    supersample: Supersample | None,
    sample: Sample | None,
    chains: list[Path],
    scanned: Scanned | None,
    settings: dict[str, Any],
    synthetic: bool,
    page: Path,
    output: Path,
) -> Reported:
    """The supersample, the sample and the chains are of the first imputed analysis, if any."""
    study, imputed = Settings.model_validate(settings), None
    if sample:
        (analysis,) = (fit for fit in pooled.analyses if fit.name == first_imputed(study))
        drawn = load_chains(chains, analysis.name, study.imputation.chains)
        imputed = Imputed.of(study, analysis, sample, drawn)
    inputs = ReportInputs(
        settings=study,
        cleaned=cleaned,
        auxiliary=auxiliary or Auxiliary({}),
        imputed=imputed,
        imbalance=supersample.imbalance if supersample else {},
        analyses=pooled.analyses,
        risk=pooled.risk,
        diagnosis=pooled.diagnosis,
        notes=pooled.notes,
        versions=pooled.versions,
        checksums=pooled.checksums,
        synthetic=synthetic,
        scanned=scanned,
    )
    with publishing(page.parent, "report", output.stem) as draft:
        warnings = write_report(inputs, draft)
    caveats = tuple(note.message for note in pooled.notes if note.code == "caliper_coefficient")
    return Reported(warnings, scan=console_lines(scanned), caveats=caveats)
