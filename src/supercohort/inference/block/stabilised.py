"""The stabilised estimate, as `fit_weighted` gives it, without the unmeasured people's rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.cox.block.likelihood import BlockLikelihood, Points
from supercohort.cox.block.sets import BlockSets, running
from supercohort.cox.block.solve import Solution, Start, Weights, solve
from supercohort.inference.block.weighting import Fits, Thinning, by_marker, gram
from supercohort.inference.efficient.fit import fit_weighted
from supercohort.inference.efficient.shrinkage import odds_against_sampling, typical_exit
from supercohort.inference.efficient.study import TwoPhase

_SETTLING = 12  # steps for the hazard of the covariates alone, which is only a start


class Projection(NamedTuple):
    """Estimated weights take `onto.T @ along @ influence` off the influence of these people."""

    rows: Ints  # in the study; -1 for someone whom it leaves out
    along: Floats
    onto: Floats


class DesignOnly(NamedTuple):
    """One marker's fit with k = 0, which needs only the design. Arrays are by its column."""

    estimates: Floats
    std_errors: Floats
    difference_errors: Floats  # of its difference from the stabilised estimate


class _Hazard(NamedTuple):
    sets: BlockSets
    typical: csr_array  # from the running hazard to each person's L
    start: Floats  # that hazard, with the covariates alone


@dataclass
class _Shrunk(Weights):
    """Each look at the likelihood also takes h and the hazard one step nearer to each other."""

    k: Floats
    running: Floats
    hazard: _Hazard

    def at(self, likelihood: BlockLikelihood, relative_risk: Floats) -> Points:
        weights = self.hazard.typical @ self.running
        weights *= self.k
        weights *= relative_risk
        weights += 1
        np.divide(self.in_risk, weights, out=weights)
        sets, own = likelihood.sets, self.hazard.sets
        events = weights.take(sets.cases, axis=0)
        risk = weights * relative_risk
        points = likelihood.at(events, risk, self.efron)
        totals = points.totals if own is sets else own.total(risk)
        events = own.by_time(events if own is sets else weights[own.cases])
        self.running = running(events / np.where(events > 0, totals, 1))
        return points

    def resume(self, markers: np.ndarray, part: Self) -> None:
        self.running[:, markers] = part.running


class Stabilised:
    """`study` has the covariates alone, and as measured everyone who could have a marker."""

    def __init__(self, study: TwoPhase, projections: Sequence[Projection]) -> None:
        listed = study.event.copy()  # an unmeasured case still counts among the ties
        listed[study.measured] = True
        self.rows = np.flatnonzero(listed)  # in the study
        self._study = own = _among(study, listed)
        self._thinning = Thinning(own.sampling, own.records)
        self.known = np.zeros(len(own), bool)
        self.known[own.measured] = own.known
        x = np.zeros((len(own.names), len(own)))
        self._start = Start(np.empty(0))
        if study.names:
            x[:, self.known] = own.x[:, own.known] - own.x[:, own.known].mean(axis=1, keepdims=True)
            self._start = Start.of(fit_weighted(study, augment=False).measured_fit)
        sets = BlockSets(own.time, own.event, own.entry, own.baseline_strata)
        self._likelihood = BlockLikelihood(sets, x, own.ties)
        self._exit = typical_exit(study)[listed]
        self._hazards: dict[bool, _Hazard] = {}
        self._errors = _Errors(study, listed, projections, self._thinning)

    def fit(self, markers: Floats, assayed: Flags, known: Flags) -> Fits:
        weights, covered = self._thinning.thinned(assayed)
        k, pooled = self._shrinkages(weights)
        if pooled.any() != pooled.all():
            estimates, solved = np.empty(markers.shape[::2]).T, np.empty(len(pooled), bool)
            covariance = np.empty((*estimates.shape, len(markers)))
            residuals = np.empty(markers.shape)
            for own in (pooled, ~pooled):
                part = self.fit(markers[:, :, own], assayed[:, own], known[:, own])
                estimates[own], covariance[own], solved[own], residuals[:, :, own] = part
            return Fits(estimates, covariance, solved, list(residuals))
        shrunk = self._weights(weights, known, k.T.copy(), self._hazard(pooled[0]))
        solution = solve(self._likelihood, markers, shrunk, self._start)
        return self._fits(solution, markers, weights, known, covered)

    def design_only(
        self, markers: Floats, assayed: Flags, known: Flags, stabilised: Floats
    ) -> list[DesignOnly | None]:
        """Each marker's fit with k = 0, or None if unsolved. `stabilised` are `fit`'s residuals."""
        weights, covered = self._thinning.thinned(assayed)
        start = Start(self._start.coefficients)
        solution = solve(self._likelihood, markers, self._unshrunk(weights, known), start)
        fits = self._fits(solution, markers, weights, known, covered)
        of_difference = self._errors.covariance(
            list(np.array(fits.residuals) - stabilised), weights
        )
        errors = np.sqrt(np.einsum("cbjj->bcj", np.array([fits.covariance, of_difference])))
        return [
            DesignOnly(estimates, *own) if solved else None
            for estimates, own, solved in zip(fits.estimates, errors, fits.solved, strict=True)
        ]

    def _fits(
        self, solution: Solution, markers: Floats, weights: Floats, known: Flags, covered: Flags
    ) -> Fits:
        likelihood, points, cases = self._likelihood, solution.points, self._likelihood.sets.cases
        if points.efron is not None and not known[cases].all():
            every = likelihood.efron(np.ones((len(cases), 1), bool))
            points = likelihood.at(points.events, points.risk, every)
        residuals = [
            likelihood.residuals(values, points)
            for values in solution.directions(likelihood, markers)
        ]
        estimates = solution.coefficients[len(likelihood.covariates) :].T
        covariance = self._errors.covariance(residuals, weights)
        return Fits(estimates, covariance, solution.solved & covered, residuals)

    def _shrinkages(self, weights: Floats) -> tuple[Floats, Flags]:
        study = self._study
        if (
            study.stratum.any()
            or study.baseline_strata is not None
            or not study.sampling.counted.all()
        ):
            k, pooled = zip(*by_marker(weights, self._shrinkage), strict=True)
            return np.array(k), np.array(pooled)
        # In one simple random sample, k is the same for everyone.
        measured = np.maximum(self._thinning.by_cell @ (weights > 0).astype(float), 1)[:2]
        non_case, case = measured / np.bincount(study.sampling.cells, study.people)[:2, None]
        return ((1 / non_case - 1) * case)[:, None], np.zeros(len(case), bool)

    def _shrinkage(self, weights: Floats) -> tuple[Floats, bool]:
        """A marker's k, and whether its hazard is pooled over the Cox strata."""
        study = self._study
        if not (0 < np.count_nonzero(weights[study.event]) < np.count_nonzero(weights)):
            weights = self._thinning.weights  # it is not covered, so any k will do
        sampling = self._thinning.of_one(weights)
        pooled = study.baseline_strata is not None and bool(study.sparse_under(sampling).any())
        return odds_against_sampling(replace(study, sampling=sampling)), pooled

    def _unshrunk(self, weights: Floats, known: Flags) -> Weights:
        in_risk = weights * self._study.records[:, None]
        in_risk *= known
        cases = self._likelihood.sets.cases
        return Weights(in_risk[cases], in_risk, self._likelihood.efron(known[cases]))

    def _weights(self, weights: Floats, known: Flags, k: Floats, hazard: _Hazard) -> _Shrunk:
        own, start = self._unshrunk(weights, known), hazard.start.repeat(k.shape[1], axis=1)
        return _Shrunk(own.events, own.in_risk, own.efron, k, start, hazard)

    def _hazard(self, pooled: bool) -> _Hazard:
        if pooled not in self._hazards:
            study, likelihood = self._study, self._likelihood
            sets = BlockSets(study.time, study.event, study.entry, None) if pooled else None
            strata, sets = None if pooled else study.baseline_strata, sets or likelihood.sets
            typical = sets.spans(study.entry, self._exit, strata)
            hazard = _Hazard(sets, typical, np.zeros((sets.times, 1)))
            k, weights = odds_against_sampling(study)[:, None], self._thinning.weights[:, None]
            shrunk = self._weights(weights, self.known[:, None], k, hazard)
            risk = np.exp(self._start.coefficients @ likelihood.covariates)[:, None]
            for _ in range(_SETTLING):
                shrunk.at(likelihood, risk)
            self._hazards[pooled] = hazard._replace(start=shrunk.running)
        return self._hazards[pooled]


class _Errors:
    """The sandwich of `Equations`. A cell's unlisted people add only its mean, so are one row."""

    def __init__(
        self, study: TwoPhase, listed: Flags, projections: Sequence[Projection], thinning: Thinning
    ) -> None:
        self._thinning, self._records = thinning, study.records[listed][:, None]
        cells, size = study.sampling.cells, len(thinning.totals)
        shares = study.sampling.spread * study.records * ~listed
        self._rest = np.sqrt(np.bincount(cells, shares**2, size))[:, None]
        places = np.where(listed, listed.cumsum() - 1, len(self._records) + cells)
        shares = np.where(listed, 1, shares / np.maximum(self._rest[cells, 0], 1e-300))
        shape = len(study), len(self._records) + size
        expansion = csr_array((shares, (np.arange(len(study)), places)), shape=shape)
        self._projections = []
        for rows, along, onto in projections:
            own = expansion[rows[rows >= 0]]
            parts = along[:, rows >= 0] @ own, onto[:, rows >= 0] @ own
            self._projections.append((*parts, onto @ onto.T))

    def covariance(self, residuals: list[Floats], weights: Floats) -> Floats:
        influence = [self._influence(own, weights) for own in residuals]
        covariance = gram(influence)
        for along, onto, squares in self._projections:
            slopes, shared = (np.array([m @ own for own in influence]) for m in (along, onto))
            cross = np.einsum("jdb,kdb->bjk", slopes, squares @ slopes / 2 - shared)
            covariance += cross + cross.transpose(0, 2, 1)
        return covariance

    def _influence(self, residuals: Floats, weights: Floats) -> Floats:
        thinning, cells = self._thinning, self._thinning.sampling.cells
        measured = weights > 0
        counts = thinning.by_cell @ measured.astype(float)
        means = (thinning.by_cell @ residuals) * (counts > 1) / np.maximum(thinning.totals, 1)
        lost = np.sqrt(counts / np.maximum(counts - 1, 1)) - 1
        own_means = means.take(cells, axis=0) * self._records
        news = residuals - weights * own_means
        news *= 1 + lost.take(cells, axis=0) * (1 - 1 / np.where(measured, weights, 1))
        news += own_means * thinning.sampling.spread[:, None]
        return np.vstack([news, means * self._rest])


def _among(study: TwoPhase, listed: Flags) -> TwoPhase:
    """With the measured all listed, who then count for the people who are not."""
    cells, size = study.sampling.cells, len(study.sampling.counts)
    everyone, kept = (np.bincount(cells, study.people * who, size) for who in (True, listed))
    return replace(
        study,
        time=study.time[listed],
        entry=None if study.entry is None else study.entry[listed],
        event=study.event[listed],
        baseline_strata=None if study.baseline_strata is None else study.baseline_strata[listed],
        low=study.low[:, listed],
        auxiliary=study.auxiliary[:, listed],
        stratum=study.stratum[listed],
        case=study.case[listed],
        records=study.records[listed],
        people=(study.people * (everyone / np.where(kept > 0, kept, 1))[cells])[listed],
        sampling=study.sampling.among(listed),
    )
