"""The estimators of `inference.case_cohort`, for a block.

`data` has the covariates alone, for everyone who could have a marker.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.design import Weighting
from supercohort.cox.block.likelihood import BlockLikelihood
from supercohort.cox.block.sets import BlockSets
from supercohort.cox.block.solve import Solution, Start, Weights, solve
from supercohort.cox.fit import fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.risk_sets import RiskSets
from supercohort.inference.block.weighting import Fits, Thinning, by_marker, gram
from supercohort.inference.case_cohort import CaseCohort, prentice_entry

# From who is used, and their weighting, to `CaseCohort.member_weights` and `members`.
Membership = Callable[[Flags, Weighting], tuple[Floats, Weighting | None]]
_Members = Sequence[Weighting | None]  # by marker


class _Cox:
    """One likelihood of the covariates, with the fit that every marker starts from."""

    def __init__(self, data: CaseCohort, known: Flags, events: Floats, in_risk: Floats) -> None:
        x = np.where(known, data.x - data.x[:, known].mean(axis=1, keepdims=True), 0)
        self.sets = BlockSets(data.time, data.event, data.entry, data.baseline_strata)
        self.likelihood = BlockLikelihood(self.sets, x, data.ties)
        used = data.event & known
        used[self.sets.cases] &= self.covered((in_risk * known)[:, None])[:, 0]
        sets = RiskSets(data.time, used, data.entry, data.baseline_strata)
        fit = fit_cox(PartialLikelihood(sets, events, data.ties, in_risk * known), x, data.names)
        self._start = Start.of(fit)

    def covered(self, in_risk: Floats) -> Flags:
        """The cases at whose time somebody is at risk."""
        return self.sets.by_case(self.sets.total((in_risk > 0).astype(float))) > 0

    def solve(self, markers: Floats, events: Floats, in_risk: Floats) -> Solution:
        """`events` are by case."""
        weights = Weights(events, in_risk, self.likelihood.efron(events > 0))
        return solve(self.likelihood, markers, weights, self._start)

    def influence(self, markers: Floats, fit: Solution, as_case: bool = True) -> list[Floats]:
        directions = fit.directions(self.likelihood, markers)
        return [self.likelihood.residuals(values, fit.points, as_case) for values in directions]


def _own_part(fit: Solution, columns: int) -> tuple[Floats, Floats]:
    return fit.coefficients[-columns:].T, fit.covariance[:, -columns:, -columns:].copy()


class LinYing:
    def __init__(self, data: CaseCohort, known: Flags) -> None:
        self._thinning = Thinning(data.sampling)
        self._cox = _Cox(data, known, data.weights, data.weights)

    def fit(self, markers: Floats, assayed: Flags, known: Flags) -> Fits:
        weights, covered = self._thinning.thinned(assayed)
        weights *= known
        fit = self._cox.solve(markers, weights[self._cox.sets.cases], weights)
        estimates, covariance = _own_part(fit, len(markers))
        influence = np.array([own.T for own in self._cox.influence(markers, fit)])
        solved = fit.solved & covered
        for at, sampling in enumerate(by_marker(weights, self._thinning.of_one)):
            if solved[at]:
                own = influence[:, at].take(sampling.rows, axis=1)
                covariance[at] = sampling.covariance(covariance[at], own)
        return Fits(estimates, covariance, solved)


class SelfPrentice:
    def __init__(self, data: CaseCohort, known: Flags, membership: Membership) -> None:
        self._data, self._membership, self._thinning = data, membership, Thinning(data.sampling)
        self._known = known

    @cached_property
    def _cox(self) -> _Cox:
        """Built on first use, since `Prentice` may not need it."""
        data = replace(self._data, ties="breslow")
        return _Cox(data, self._known, data.case_weights, data.member_weights * data.subcohort)

    def fit(self, markers: Floats, assayed: Flags, known: Flags) -> Fits:
        weights, covered = self._thinning.thinned(assayed)
        in_risk, members = zip(*by_marker(weights * known, self._members), strict=True)
        fits = self._fit(markers, known, np.transpose(in_risk).copy(), members)
        return fits._replace(solved=fits.solved & covered)

    def _fit(self, markers: Floats, known: Flags, in_risk: Floats, members: _Members) -> Fits:
        data, cox, in_risk = self._data, self._cox, in_risk * self._data.subcohort[:, None]
        events = (data.case_weights[:, None] * known)[cox.sets.cases] * cox.covered(in_risk)
        fit = cox.solve(markers, events, in_risk)
        estimates, covariance = _own_part(fit, len(markers))
        if data.members is None:
            return Fits(estimates, gram(cox.influence(markers, fit)), fit.solved)
        influence = np.array([own.T for own in cox.influence(markers, fit, as_case=False)])
        for at, sampling in enumerate(members):
            if sampling and fit.solved[at]:
                own = influence[:, at].compress(data.subcohort & known[:, at], axis=1)
                covariance[at] += sampling.variance(own)
        return Fits(estimates, covariance, fit.solved)

    def _members(self, weights: Floats) -> tuple[Floats, Weighting | None]:
        used, in_risk = weights > 0, np.zeros(len(weights))
        in_risk[used], members = self._membership(used, self._thinning.of_one(weights).among(used))
        return in_risk, members


class Prentice(SelfPrentice):
    """Where the subcohort is a sample of known fractions, its variance is Self-Prentice's."""

    def __init__(self, data: CaseCohort, known: Flags, membership: Membership) -> None:
        super().__init__(data, known, membership)
        late = replace(data, entry=prentice_entry(data))
        self._late = _Cox(late, known, data.case_weights, data.member_weights)

    def _fit(self, markers: Floats, known: Flags, in_risk: Floats, members: _Members) -> Fits:
        events = self._data.case_weights[:, None] * known
        fit = self._late.solve(markers, events[self._late.sets.cases], in_risk)
        estimates = _own_part(fit, len(markers))[0]
        if self._data.members is None:
            return Fits(estimates, gram(self._late.influence(markers, fit)), fit.solved)
        other = super()._fit(markers, known, in_risk, members)
        return Fits(estimates, other.covariance, other.solved & fit.solved)
