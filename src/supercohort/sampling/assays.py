"""The chances and the draw of the non-cases to assay. See docs/select.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from supercohort.core.arrays import Flags, Floats
from supercohort.sampling.cube import cube

FLOOR = 0.1  # of the chance that a simple random sample would give
_TINY = 1e-9  # the size of someone in no case's risk set, who still fills up a large budget


class Earlier(NamedTuple):
    """A subcohort that exists already. Without one, nobody is a member and every chance is 0."""

    members: Flags
    chances: Floats


def size_measure(expected: Sequence[Floats]) -> Floats:
    """From each outcome's expected events, which are a non-case's weight in its risk sets.

    The outcomes count equally. NaN is an unknown risk, and counts as the average.
    """
    shares = []
    for events in expected:
        size, unknown = np.nan_to_num(events), np.isnan(events)
        mean = size[~unknown].mean() if size.any() else np.inf
        shares.append(np.where(unknown, 1, size / mean))
    return np.maximum(np.mean(shares, axis=0), _TINY)


def chances(size: Floats, assays: int, earlier: Earlier, floor: float = FLOOR) -> Floats:
    """Of being in either draw: in proportion to `size`, but no lower than the floor or before."""
    left = ~earlier.members
    if assays >= np.count_nonzero(left):
        return np.ones(len(size))
    lowest = np.maximum(earlier.chances, floor * assays / np.count_nonzero(left))
    sizes, floors, first = size[left], lowest[left], earlier.chances[left]

    def excess(log_scale: float) -> float:
        combined = (np.exp(log_scale) * sizes).clip(floors, 1)
        return float(_second_stage(combined, first).sum()) - assays

    ends = np.log(floors.min() / sizes.max()), np.log(2 / sizes.min())
    return (np.exp(brentq(excess, *ends, xtol=1e-14)) * size).clip(lowest, 1)


def draw(combined: Floats, earlier: Earlier, balancing: Floats, rng: np.random.Generator) -> Flags:
    """The new people, given the `chances`."""
    left = np.flatnonzero(~earlier.members)
    second = _second_stage(combined[left], earlier.chances[left])
    drawn = np.zeros(len(combined), dtype=bool)
    # The cube weights by the second stage's chances, and the analysis by the combined ones.
    drawn[left] = cube(second, balancing[:, left] * (second / combined[left]), rng)
    return drawn


def _second_stage(combined: Floats, first: Floats) -> Floats:
    return (combined - first) / (1 - first)
