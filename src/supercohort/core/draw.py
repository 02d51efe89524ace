"""The record of a study's draw, from which `designs` works out each analysis's weights."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.notes import Note


@dataclass(frozen=True)
class Draw:
    """Who could be drawn and who was, whichever outcome is analysed. Arrays are by row read."""

    cases: Flags  # outcomes by rows
    stratum: Ints  # the sampling stratum, as an index into `stratum_names`
    stratum_names: tuple[str, ...]
    subcohorts: dict[str, Flags]  # by expensive variable: the members, or the matched controls
    marked: Flags  # those whom the file calls members, which may be every case or none
    # Whether the file holds everyone like this person. A file of the sample alone does so only for
    # the cases of the outcomes that were sampled.
    listed: Flags
    extent: Literal["cohort", "sample", "unweighted"] = "cohort"  # as in `SamplingDesign`
    chances: Floats | None = None  # of being a member; None for a random sample of each stratum
    sizes: Ints | None = None  # of the cohort's strata, if the file holds only such a sample
    is_matched: bool = False
    notes: tuple[Note, ...] = ()

    @property
    def any_case(self) -> Flags:
        """The people who have any of the outcomes."""
        return np.logical_or.reduce(self.cases)
