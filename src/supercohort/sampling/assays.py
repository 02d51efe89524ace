"""The chances and the draw of the non-cases to assay. See docs/select.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.rounding import to_grid, to_leading_digits
from supercohort.sampling.allocation import common_factor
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
    return to_leading_digits(np.maximum(np.mean(shares, axis=0), _TINY))


def chances(size: Floats, assays: int, earlier: Earlier, floor: float = FLOOR) -> Floats:
    """Of being in either draw: in proportion to `size`, but no lower than the floor or before."""
    left = ~earlier.members
    if assays >= np.count_nonzero(left):
        return np.ones(len(size))
    lowest = np.maximum(earlier.chances, floor * assays / np.count_nonzero(left))
    # The second stage's chances sum to `assays`. Each is (combined - first) / (1 - first).
    first = earlier.chances[left]
    stretch = 1 / (1 - first)
    total = assays + (first * stretch).sum()
    factor = common_factor(total, size[left] * stretch, lowest[left] * stretch, stretch)
    return (factor * size).clip(lowest, 1)


def draw(combined: Floats, earlier: Earlier, balancing: Floats, rng: np.random.Generator) -> Flags:
    """The new people, given the `chances`."""
    left = np.flatnonzero(~earlier.members)
    either, first = combined[left], earlier.chances[left]
    second = (either - first) / (1 - first)
    # The cube weights by the second stage's chances, and the analysis by the combined ones.
    variables = balancing.take(left, axis=1)
    for row in variables:
        row /= either
        typical = np.sqrt(np.average(row**2, weights=either))
        row[:] = to_grid(row / (typical or 1)) * second
    drawn = np.zeros(len(combined), dtype=bool)
    drawn[left] = cube(second, variables, rng)
    return drawn
