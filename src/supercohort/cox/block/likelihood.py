"""The derivatives of `PartialLikelihood`, for a block. Every case is a step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.cox.block.sets import BlockSets, from_last

_MOST_PAIRS = 10_000_000  # of covariates, times people, whose products are kept


class Efron(NamedTuple):
    """By case and marker. A case without the marker is not among its ties."""

    shares: Floats  # of its time's steps
    fractions: Floats  # of the tied cases that its step takes out of the risk set


class Points(NamedTuple):
    events: Floats  # weights, by case
    risk: Floats  # weight times relative risk, by person
    efron: Efron | None
    totals: Floats  # of `risk`, by time
    denominators: Floats  # by step, like the next
    jumps: Floats
    expected: Floats  # weight times expected events, by person


class BlockLikelihood:
    """Coefficients are terms by markers: the covariates', then those of the marker's columns.

    `markers` is always columns by people by markers.
    """

    def __init__(self, sets: BlockSets, covariates: Floats, ties: str) -> None:
        self.sets, self.covariates = sets, covariates
        self._is_efron = ties == "efron" and sets.is_tied
        self._products = sets.products(covariates)
        is_small = len(covariates) * covariates.size < _MOST_PAIRS
        self._pairs = list(self._pairs_of_covariates()) if is_small else []

    def _pairs_of_covariates(self) -> Iterator[Floats]:
        return (self.covariates[: j + 1] * row for j, row in enumerate(self.covariates))

    def efron(self, counted: Flags) -> Efron | None:
        """`counted` says, by case and marker, who is among the ties."""
        if not self._is_efron:
            return None
        sets, ones = self.sets, counted.astype(float)
        tied = sets.by_time(ones)
        ranks = ones.cumsum(axis=0) - sets.by_case(tied.cumsum(axis=0) - tied) - 1
        shares = ones / sets.by_case(np.maximum(tied, 1))
        return Efron(shares, ranks * shares)

    def predictor(self, markers: Floats, coefficients: Floats) -> Floats:
        shared = len(self.covariates)
        predictor = self.covariates.T @ coefficients[:shared]
        for column, slopes in zip(markers, coefficients[shared:], strict=True):
            predictor += column * slopes
        return predictor

    def at(self, events: Floats, risk: Floats, efron: Efron | None) -> Points:
        totals = self.sets.total(risk)
        weights = events if efron is None else self.sets.over_ties(events) * efron.shares
        # A step without weight may have nobody at risk.
        denominators = np.where(weights > 0, self._at_steps(totals, risk, efron), 1)
        jumps = weights / denominators
        expected = self._over_follow_up(jumps, efron)
        expected *= risk
        return Points(events, risk, efron, totals, denominators, jumps, expected)

    def score(self, markers: Floats, at: Points) -> Floats:
        left = -at.expected
        left[self.sets.cases] += at.events
        return np.vstack([self.covariates @ left, np.einsum("knb,nb->kb", markers, left)])

    def means(self, values: Floats, at: Points) -> Floats:
        """At each step, the risk-weighted mean."""
        weighted = values * at.risk
        return self._at_steps(self.sets.total(weighted), weighted, at.efron) / at.denominators

    def covariate_means(self, at: Points) -> Floats:
        """Markers by steps by covariates."""
        sets, size = self.sets, at.risk.shape[1]
        width = len(self.covariates)
        totals = from_last((self._products @ at.risk).reshape(sets.times, width * size))
        totals = sets.by_case(totals).reshape(len(sets.cases), width, size)
        if at.efron is not None:
            own = self.covariates.T[sets.cases, :, None] * at.risk[sets.cases, None]
            tied = sets.over_ties(own.reshape(len(own), -1)).reshape(own.shape)
            totals -= at.efron.fractions[:, None] * tied
        return np.divide(totals.transpose(2, 0, 1), at.denominators.T[:, :, None], order="C")

    def information(self, markers: Floats, at: Points, borrowed: Floats | None = None) -> Floats:
        """Markers by terms by terms. `borrowed` stands in for the covariates' own part."""
        shared = len(self.covariates)
        size = shared + len(markers)
        information = np.empty((at.risk.shape[1], size, size))
        if borrowed is None:
            means, weights = self.covariate_means(at), (at.jumps * at.denominators).T
            borrowed = -(means.transpose(0, 2, 1) * weights[:, None]) @ means
            for j, products in enumerate(self._pairs or self._pairs_of_covariates()):
                own = (products @ at.expected).T
                borrowed[:, j, : j + 1] += own
                borrowed[:, :j, j] += own[:, :j]
        information[:, :shared, :shared] = borrowed
        for k, column in enumerate(markers, shared):
            information[:, k] = information[:, :, k] = self._curvature(markers, column, at).T
        return information

    def _curvature(self, markers: Floats, column: Floats, at: Points) -> Floats:
        """The information between one column and every term."""
        left = column * at.expected - self._at_means(self.means(column, at), at)
        return np.vstack([self.covariates @ left, np.einsum("knb,nb->kb", markers, left)])

    def residuals(self, values: Floats, at: Points, as_case: bool = True) -> Floats:
        """Each person's weighted contribution to the score of one column."""
        sets, means = self.sets, self.means(values, at)
        residuals = self._at_means(means, at) - values * at.expected
        if as_case:
            centres = means if at.efron is None else sets.over_ties(means * at.efron.shares)
            residuals[sets.cases] += at.events * (values[sets.cases] - centres)
        return residuals

    def _at_means(self, means: Floats, at: Points) -> Floats:
        return self._over_follow_up(means * at.jumps, at.efron) * at.risk

    def _at_steps(self, totals: Floats, values: Floats, efron: Efron | None) -> Floats:
        totals = self.sets.by_case(totals)
        if efron is None:
            return totals
        return totals - efron.fractions * self.sets.over_ties(values[self.sets.cases])

    def _over_follow_up(self, steps: Floats, efron: Efron | None) -> Floats:
        sums = self.sets.accumulate(self.sets.by_time(steps))
        if efron is not None:
            sums[self.sets.cases] -= self.sets.over_ties(steps * efron.fractions)
        return sums
