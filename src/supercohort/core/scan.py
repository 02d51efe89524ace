"""What passes between the steps of a scan."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from supercohort.core.arrays import Floats, Ints
from supercohort.core.notes import Note

MARKER = "marker"  # stands for each marker in turn, in scan.term
BLOCK = 2_000  # markers in one job: enough that its start costs less than its fits
DISCOVERY = 0.05  # the q value below which a marker counts as found


def named(text: str, name: str) -> str:
    """A term or a message about `MARKER`, with this marker's name."""
    return re.sub(rf"(?<![\w.]){MARKER}(?!\w)|(?<=variables\.){MARKER}", lambda _: name, text)


@dataclass(frozen=True)
class Panel:
    """Markers that were read together. Matrices are markers by the people who have any of them."""

    names: tuple[str, ...]
    labels: tuple[str, ...]  # another name that the file gives each, or ""
    rows: Ints  # among the rows read, ascending
    values: Floats
    limits: Floats | None = None  # as in `Column`
    upper_limits: Floats | None = None
    plates: NDArray[np.int32] | None = None  # into `plate_names`; -1 throughout if not read
    plate_names: tuple[str, ...] = ()
    # The markers of which someone has different values in different matched sets. Its rows are
    # among the `Places` read.
    by_place: "Panel | None" = None


@dataclass(frozen=True)
class MarkerBlock:
    panels: tuple[Panel, ...]
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Skipped:
    marker: str
    reason: str  # one of a few phrases, by which they are counted
    detail: str = ""


@dataclass(frozen=True)
class Scan:
    """The fits of some markers in one model. Arrays are by marker, then by column or term."""

    analysis: str
    for_skew: str  # what to set instead, if skewed markers make its test too liberal
    markers: tuple[str, ...]
    labels: tuple[str, ...]
    columns: tuple[str, ...]  # of the model, with `MARKER` for the marker's name
    terms: tuple[tuple[str, int], ...]  # each term's label and its number of columns
    estimates: Floats
    std_errors: Floats
    p_values: Floats  # of each term as a whole
    people: Ints
    cases: Ints
    skewness: Floats  # of the first column; 0 for groups
    # The estimate that needs only the design, and the standard error of its difference from the
    # stabilised one. NaN for a marker that cannot be a discovery, and for other analyses.
    design_estimates: Floats
    design_std_errors: Floats
    difference_errors: Floats
    skipped: tuple[Skipped, ...]
    notes: tuple[Note, ...]
    column_p_values: Floats
    # The false discovery rates need all the markers, so within one block they are NaN.
    q_values: Floats
    column_q_values: Floats
