"""The design of one analysis, as cleaning uses it."""

from dataclasses import dataclass, field

from supercohort.core.arrays import Flags, Ints
from supercohort.core.design import SamplingDesign
from supercohort.core.notes import Note


@dataclass(frozen=True)
class Design:
    """The sample of one outcome, among the people of one analysis."""

    event: Flags
    stratum: Ints
    stratum_names: tuple[str, ...]
    subcohort: Flags  # the union of the next
    subcohorts: dict[str, Flags]  # by expensive variable
    notes: tuple[Note, ...]
    sampling: SamplingDesign = field(default_factory=SamplingDesign)
