"""Rule `scan`: fit a block of markers in one outcome and model."""

from typing import Any

from supercohort.config.scan import FitSettings
from supercohort.core.scan import MarkerBlock
from supercohort.jobs.scan.records import Part, Scannable
from supercohort.pipeline.scan.block import scan_block


def run(people: Scannable, markers: MarkerBlock, settings: dict[str, Any]) -> Part:
    if people.cohort is None:
        return Part(reason=people.reason)
    return Part(scan_block(people.cohort, markers, FitSettings.model_validate(settings)))
