"""Rule `scan`: fit one block of markers in one cell."""

from typing import Any

from supercohort.config.scan import FitSettings
from supercohort.core.failure import Failure
from supercohort.core.scan import MarkerBlock, Scan
from supercohort.pipeline.scan.sample import ScanCohort
from supercohort.study.scan import fit_markers


def run(people: ScanCohort | Failure, markers: MarkerBlock, settings: Any) -> Scan | Failure:
    if isinstance(people, Failure):
        return people
    return fit_markers(people, markers, FitSettings.model_validate(settings))
