"""The records of a scan's jobs."""

from dataclasses import dataclass

from supercohort.core.scan import Scan
from supercohort.pipeline.scan.sample import ScanCohort


@dataclass(frozen=True)
class Split:
    blocks: int


@dataclass(frozen=True)
class Scannable:
    """The cohort of an outcome and a model, or why there is none."""

    cohort: ScanCohort | None = None
    reason: str = ""


@dataclass(frozen=True)
class Part:
    """A block's fits in one outcome and model, or why there are none."""

    scan: Scan | None = None
    reason: str = ""
