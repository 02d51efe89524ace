"""The estimating equations at given coefficients, and each person's share of their error."""

from collections.abc import Iterator

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.inference.efficient.contributions import Contributions
from supercohort.inference.efficient.study import TwoPhase

_THIN = 0.5  # of a risk set's unweighted size, below which its augmented size is not trusted


class Equations:
    """The sum over cases of c1 - c0 S1 / S0. Steps are those of `PartialLikelihood`."""

    def __init__(self, study: TwoPhase, parts: Contributions) -> None:
        self.study, self.parts = study, parts
        rows, cases, w = study.measured, study.sets.cases, study.weights
        # Where each measured case stands among the measured, and among the cases.
        _, self._measured_cases, self._case_places = np.intersect1d(
            rows, cases, assume_unique=True, return_indices=True
        )
        own, places = self._measured_cases, self._case_places
        self._in_risk, self._as_case = np.array(parts.expected), parts.expected[:, cases]
        self._as_case /= parts.expected_r
        # What a measurement changes, which the weight w then multiplies.
        self._risk_news = parts.q * parts.r * parts.u - self._in_risk[:, rows]
        self._case_news = (parts.q * parts.u)[:, own] - self._as_case[:, places]
        self._in_risk[:, rows] += w * self._risk_news
        self._as_case[:, places] += w[own] * self._case_news
        self._in_risk *= study.records
        self._as_case *= study.records[cases]
        event_weights = np.zeros(len(study))
        event_weights[cases] = self._as_case[0]
        self.steps = PartialLikelihood(study.sets, event_weights, study.ties)
        self.sizes, self._means, self._centres, self.thin = self._risk_sets()
        self._used = np.isfinite(self.sizes) * 1.0
        self.jumps = self.steps.step_weights / self.sizes

    def _risk_sets(self) -> tuple[Floats, Floats, Floats, int]:
        """S0, S1 / S0, the centres of the errors, and how many cases have a thin risk set.

        In a small risk set, one large w can take S0 to zero or below. There the ratio is expanded
        round that of the unweighted set, in which everyone counts once. So is that of a sparse
        set, which makes it linear in the weights and so free of a ratio's bias.
        """
        study, total = self.study, self.steps.step_totals
        excess = np.zeros_like(self._in_risk[0])
        extra = (study.weights - 1) * study.records[study.measured] * self._risk_news
        excess[study.measured] = extra[0]
        sizes = total(self._in_risk[0])
        plain_sizes = total(self._in_risk[0] - excess)
        sums = np.array([total(low * self._in_risk[k]) for low, k in self._columns()])
        # Someone with h = 0 can be alone in a risk set, which then adds nothing.
        empty = plain_sizes <= 1e-11 * plain_sizes.max()
        sparse = study.sparse[self.steps.step_times] & ~empty & self.parts.augmented
        thin = (sizes < _THIN * plain_sizes) & ~empty & ~sparse
        trusted = np.where(sparse, plain_sizes, np.maximum(sizes, _THIN * plain_sizes))
        trusted[empty] = np.inf
        means = centres = sums / trusted
        if (expanded := thin | sparse).any():
            plain_means = np.zeros_like(means)
            for row, own, (low, k) in zip(plain_means, sums, self._columns(), strict=True):
                excess[study.measured] = low[study.measured] * extra[k]
                row[expanded] = (own - total(excess))[expanded] / plain_sizes[expanded]
            means = means + (1 - sizes / trusted) * plain_means
            centres = np.where(sparse, plain_means, means)
        return trusted, means, centres, int(np.count_nonzero(self.steps.by_case(thin * 1.0)))

    def _columns(self) -> Iterator[tuple[Floats, int]]:
        return zip(self.study.low, self.study.feature, strict=True)

    def case_terms(self) -> Floats:
        """c1 - c0 S1 / S0, terms by cases."""
        study = self.study
        own = study.low[:, study.sets.cases] * self._as_case[study.feature]
        own -= self._as_case[0] * self.steps.by_case(self._means)
        return own * self.steps.by_case(self._used)

    def jacobian(self, factor: Floats | None = None) -> Floats:
        """Of the case terms' sum, each times its step's `factor`, with the sign of information."""
        study, own = self.study, self._measured_cases
        rows, means = study.measured[own], self.steps.by_case(self._centres)[:, self._case_places]
        weights = (study.weights * self.parts.q)[own] * study.records[rows]
        if factor is not None:
            weights = weights * self.steps.by_case(factor)[self._case_places]
        instruments = study.low[:, rows] * self.parts.u[:, own][study.feature]
        return ((instruments - means) * weights) @ (study.x[:, own] - means).T

    def residuals(self, factor: Floats | None = None) -> Floats:
        """Each person's share of the error of that sum, terms by people."""
        steps = np.ones(len(self.jumps)) if factor is None else factor
        residuals = np.empty(self.study.low.shape)
        shared = self._linear(steps)
        for row, (low, k), means in zip(residuals, self._columns(), self._centres, strict=True):
            row[:] = self._martingale(low, k, *shared)
            row -= self.counting_error(steps * means)
        return residuals

    def counting_error(self, steps: Floats) -> Floats:
        """Each person's share of the error of a sum of `steps` over the events."""
        return self._martingale(np.ones(len(self.study)), 0, *self._linear(steps))

    def _linear(self, steps: Floats) -> tuple[Floats, Floats]:
        steps = steps * self._used
        return self.steps.by_case(steps), self.steps.over_follow_up(steps * self.jumps)

    def _martingale(self, low: Floats, k: int, at_event: Floats, accrued: Floats) -> Floats:
        study, rows = self.study, self.study.measured
        values = self._in_risk[k] * -accrued
        values[study.sets.cases] += self._as_case[k] * at_event
        values *= low
        news = self._risk_news[k] * -accrued[rows]
        news[self._measured_cases] += self._case_news[k] * at_event[self._case_places]
        records = study.records[rows]
        news *= low[rows] * records
        # See `Weighting`. A cell's only member is measured from zero, which errs high.
        sampling = study.sampling
        cells, counts = sampling.cells[rows], sampling.counts
        stood_for = np.maximum(np.bincount(cells, study.weights * records, len(counts)), 1)
        means = np.bincount(cells, study.weights * news, len(counts)) * (counts > 1) / stood_for
        values += means[sampling.cells] * sampling.spread * study.records
        own_means = means[cells] * records
        values[rows] -= study.weights * own_means
        lost = np.sqrt(counts / np.maximum(counts - 1, 1))[cells] - 1
        values[rows] += lost * (study.weights - 1) * (news - own_means)
        return values

    def risk_gradient(self, steps: Floats) -> Floats:
        """The sum of `steps` times the gradient of log S0, whose weights stay as they are."""
        study, parts = self.study, self.parts
        accrued = self.steps.over_follow_up(steps / self.sizes)[study.measured]
        weights = study.weights * study.records[study.measured] * parts.q * parts.r * accrued
        instruments = study.low[:, study.measured] * parts.u[study.feature]
        return self._centres @ steps + (study.x - instruments) @ weights
