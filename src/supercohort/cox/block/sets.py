"""Sums over risk sets, and over follow-up, for every marker of a block."""

import numpy as np
from scipy.sparse import csr_array

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.cox.risk_sets import RiskSets


class BlockSets:
    """The risk sets of everyone who has any marker. Someone who lacks one has no weight in it."""

    def __init__(
        self, time: Floats, event: Flags, entry: Floats | None, strata: Ints | None
    ) -> None:
        self._sets = sets = RiskSets(time, event, entry, strata)
        self.cases, self.times = sets.cases, len(sets.times)
        self.is_tied = len(self.cases) > self.times
        self._follow_up = self.spans(entry, time, strata)
        self._net = self._follow_up.T.tocsr()
        places = sets.case_times, np.arange(len(self.cases))
        self._ties = csr_array((np.ones(len(self.cases)), places))

    def spans(self, start: Floats | None, end: Floats, strata: Ints | None) -> csr_array:
        """Times a running sum over the event times, this gives each person's in (start, end]."""
        first, after = self._sets.spans(start, end, strata)
        ends, starts = np.flatnonzero(first < after), np.flatnonzero((first < after) & (first > 0))
        signs = np.repeat([1.0, -1.0], [len(ends), len(starts)])
        places = np.append(ends, starts), np.append(after[ends], first[starts]) - 1
        return csr_array((signs, places), shape=(len(end), self.times))

    def total(self, values: Floats) -> Floats:
        """At each event time, the sum over the people at risk."""
        return from_last(self._net @ values)

    def accumulate(self, increments: Floats) -> Floats:
        """For each person, the sum over the event times at which they are at risk."""
        return self._follow_up @ running(increments)

    def by_time(self, of_cases: Floats) -> Floats:
        """The sum over the cases at each event time."""
        return self._ties @ of_cases if self.is_tied else of_cases

    def by_case(self, of_times: Floats) -> Floats:
        return of_times.take(self._sets.case_times, axis=0) if self.is_tied else of_times

    def over_ties(self, of_cases: Floats) -> Floats:
        """For each case, the sum over the cases at its time."""
        return self.by_case(self.by_time(of_cases))

    def products(self, covariates: Floats) -> csr_array:
        """For `from_last` of each covariate times a block's values: times by covariates, flat."""
        net, size = self._net.tocoo(), len(covariates)
        rows = (net.row * size + np.arange(size)[:, None]).ravel()
        values = (covariates[:, net.col] * net.data).ravel()
        shape = self.times * size, net.shape[1]
        return csr_array((values, (rows, np.tile(net.col, size))), shape=shape)


def from_last(net: Floats) -> Floats:
    """Running sums from the last event time back, in place."""
    paired = _paired(net)[::-1]
    np.cumsum(paired, axis=0, out=paired)
    return net


def running(values: Floats) -> Floats:
    return _paired(values).cumsum(axis=0).view(float)


def _paired(values: Floats) -> np.ndarray:
    """NumPy sums down one column at a time, so two columns as one complex take half as long."""
    can_pair = values.flags.c_contiguous and values.shape[1] % 2 == 0
    return values.view(complex) if can_pair else values
