"""The Cox models of the events whose people are mostly imputed.

A fit to their imputed values would mostly echo the last sweep, and take hundreds to forget its
start. So only assayed people count as events, each with a sampling weight and a bootstrap weight.
"""

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import ROUGH, maximise
from supercohort.cox.risk_sets import RiskSets
from supercohort.imputation.chances import effective
from supercohort.imputation.flexible.selection import sampled_shares
from supercohort.imputation.state import State
from supercohort.imputation.target import assayed
from supercohort.imputation.unassayed import UnassayedCases

_PRIOR_SD = 1.0  # for each SD of a column; a rare level may have no such event
_TOLERANCE = ROUGH / 25


class CompetingCause:
    """For cause-specific SMC-FCS (Bartlett and Taylor, 2016).

    The coefficients come from the assayed people, and the baseline hazard from the whole sample.
    """

    def __init__(self, state: State, weights: Floats, x: Floats) -> None:
        """`weights` are those of the sweeps, and `x` is their model matrix, changed in place."""
        problem, self._x = state.problem, x
        people, ties = problem.people, problem.options.ties
        assert people.competing is not None
        self.event, members = people.competing, assayed(people)
        self.likelihood = PartialLikelihood(_risk_sets(people, self.event), weights, ties)
        self._rows = rows = np.flatnonzero(members)
        shares = sampled_shares(people, problem.noncases, members, None)
        own = 1 / np.where(people.event, shares[1], shares[0])[rows]
        if people.design.weights is not None:
            own = people.weighting(members).weights
        # Scaled so that the likelihood weighs against the prior as that of so many people would.
        own = effective(own) * state.bootstrap[rows]
        sample = people.take(rows)
        sets = _risk_sets(sample, self.event[rows])
        self._assayed = PartialLikelihood(sets, own, ties).penalised(_precision(x))
        names = [target.variable.name for target in problem.targets]
        self._refit = bool(sample.any_unknown(names).any())
        self._names = people.model.names
        self._coefficients: Floats | None = None

    def coefficients(self) -> Floats:
        if not len(self._assayed.sets.cases):
            return np.zeros(len(self._x))
        if self._coefficients is None or self._refit:
            x, start = self._x[:, self._rows], self._coefficients
            fit = maximise(self._assayed, x, self._names, start, _TOLERANCE)
            self._coefficients = fit.coefficients
        return self._coefficients


class UnassayedCause:
    """The hazard of becoming a case who lacks an assay, relative to that of becoming any case.

    Its risk sets are the completed sample's. So the imputed cases come to resemble the assayed
    ones who stand for them, even where the covariate model or the Cox model is wrong.
    """

    def __init__(self, state: State, cases: UnassayedCases, weights: Floats, x: Floats) -> None:
        """`weights` are those of the sweeps, and `x` is their model matrix, changed in place."""
        self._state, self._cases, self._x = state, cases, x
        self._sets = _risk_sets(state.problem.people, cases.weights > 0)
        self._at_risk, self._precision = weights * cases.expected, _precision(x)

    def excess(self, coefficients: Floats) -> Floats:
        """A draw of what its coefficients add to these, which are of all the cases."""
        state, problem = self._state, self._state.problem
        # A flexible model keeps its weights, whereas the paper's is drawn anew in each sweep.
        bootstrap = state.bootstrap if problem.flexible else state.draw_bootstrap()
        likelihood = PartialLikelihood(
            self._sets,
            self._cases.weights * bootstrap,
            problem.options.ties,
            self._at_risk * np.exp(coefficients @ self._x),
        ).penalised(self._precision)
        names = problem.people.model.names
        return maximise(likelihood, self._x, names, tolerance=_TOLERANCE).coefficients


def _risk_sets(people: Cohort, event: Flags) -> RiskSets:
    return RiskSets(people.time, event, people.entry, people.baseline_strata(people.model))


def _precision(x: Floats) -> Floats:
    return np.maximum(x.var(axis=1), 1e-12) / _PRIOR_SD**2
