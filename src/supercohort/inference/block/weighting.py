"""Each marker's own weights, from those of the people who could have it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array

from supercohort.core.arrays import Flags, Floats
from supercohort.core.design import Weighting

Found = TypeVar("Found")


class Fits(NamedTuple):
    """Of the marker's own columns."""

    estimates: Floats  # markers by columns
    covariance: Floats  # markers by columns by columns
    solved: Flags
    # Of `Stabilised` alone, for its check: each column's influence values before the design's part.
    residuals: Sequence[Floats] = ()


class Estimator(Protocol):
    def fit(self, markers: Floats, assayed: Flags, known: Flags) -> Fits:
        """`markers` are columns by people by markers, centred, and zero where not `known`.

        Someone whose row a limit hides is assayed but not known.
        """


class Thinning:
    """As in `Weighting`: within a cell, the people whose assay succeeded stand for the rest."""

    def __init__(self, sampling: Weighting, records: Floats | None = None) -> None:
        self.sampling, size = sampling, len(sampling.cells)
        self.weights, self._counted = np.zeros(size), np.zeros(size, bool)
        self.weights[sampling.rows], self._counted[sampling.rows] = (
            sampling.weights,
            sampling.counted,
        )
        places, shape = (sampling.cells, np.arange(size)), (len(sampling.counts), size)
        self.by_cell = csr_array((np.ones(size), places), shape=shape)
        stood_for = self.weights if records is None else self.weights * records
        self._stood_for = csr_array((stood_for, places), shape=shape)
        self.totals = np.bincount(sampling.cells, stood_for, shape[0])[:, None]

    def thinned(self, assayed: Flags) -> tuple[Floats, Flags]:
        """The weights, and whether someone still stands for every cell."""
        weights = assayed.astype(float)
        found = self._stood_for @ weights
        weights *= (self.totals / np.where(found > 0, found, 1)).take(self.sampling.cells, axis=0)
        weights *= self.weights[:, None]
        return weights, ((found > 0) | (self.totals == 0)).all(axis=0)

    def of_one(self, weights: Floats) -> Weighting:
        """From a marker's column of `thinned`."""
        rows = np.flatnonzero(weights)
        return replace(self.sampling, rows=rows, weights=weights[rows], counted=self._counted[rows])


def by_marker(weights: Floats, compute: Callable[[Floats], Found]) -> Iterator[Found]:
    """Markers often lack the same people as the one before, as when a sample failed."""
    former = None
    for own in np.ascontiguousarray(weights.T):
        if former is None or not np.array_equal(own, former):
            former, found = own, compute(own)
        yield found


def gram(influence: list[Floats]) -> Floats:
    """Markers by columns by columns, from each column's influence values."""
    return np.array([[np.einsum("nb,nb->b", a, b) for a in influence] for b in influence]).T
