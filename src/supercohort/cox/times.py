"""Times that differ only by rounding."""

import numpy as np

from supercohort.core.arrays import Floats

_TOLERANCE = float(np.sqrt(np.finfo(float).eps))


def merge_close_times(time: Floats, entry: Floats | None) -> tuple[Floats, Floats | None]:
    """Move each run of nearly equal times to its first, by the rule of R's `timefix`."""
    distinct = np.unique(time if entry is None else np.concatenate([time, entry]))
    if len(distinct) < 2:
        return time, entry
    close = np.diff(distinct) <= _TOLERANCE * max(1.0, float(np.abs(distinct).mean()))
    if not close.any():
        return time, entry
    starts_run = np.concatenate([[True], ~close])
    moved, firsts = distinct[~starts_run], distinct[starts_run]
    targets = firsts[np.searchsorted(firsts, moved) - 1]

    def merge(values: Floats) -> Floats:
        nearest = np.minimum(np.searchsorted(moved, values), len(moved) - 1)
        return np.where(moved[nearest] == values, targets[nearest], values)

    return merge(time), None if entry is None else merge(entry)
