"""The Cox model of a competing event, for cause-specific SMC-FCS (Bartlett and Taylor, 2016).

Most people with that event are imputed, so a fit to the completed sample would mostly echo the last
sweep, and take hundreds to forget its start. The coefficients come from the assayed people instead,
with the chain's bootstrap weights. Only the baseline hazard comes from the whole sample.
"""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import ROUGH, maximise
from supercohort.cox.risk_sets import RiskSets
from supercohort.imputation.flexible.selection import sampled_shares
from supercohort.imputation.state import State
from supercohort.imputation.target import assayed

_PRIOR_SD = 1.0  # for each SD of a column; a rare level may have no such event


class CompetingCause:
    def __init__(self, state: State, weights: Floats, x: Floats) -> None:
        """`weights` are those of the sweeps, and `x` is their model matrix, changed in place."""
        problem, self._x = state.problem, x
        people, ties = problem.people, problem.options.ties
        assert people.competing is not None
        self.event, members = people.competing, assayed(people)
        strata = people.baseline_strata(people.model)
        self.likelihood = PartialLikelihood(
            RiskSets(people.time, self.event, people.entry, strata), weights, ties
        )
        self._rows = rows = np.flatnonzero(members)
        shares = sampled_shares(people, problem.noncases, members, None)
        own = 1 / np.where(people.event, shares[1], shares[0])[rows]
        if people.design.weights is not None:
            own = people.weighting(members).weights
        # Scaled so that the likelihood weighs against the prior as that of so many people would.
        own *= state.bootstrap[rows] * own.sum() / (own @ own)
        sample = people.take(rows)
        sets = RiskSets(
            sample.time, self.event[rows], sample.entry, sample.baseline_strata(people.model)
        )
        precision = np.maximum(x.var(axis=1), 1e-12) / _PRIOR_SD**2
        self._assayed = PartialLikelihood(sets, own, ties).penalised(precision)
        names = [target.variable.name for target in problem.targets]
        self._refit = bool(sample.any_unknown(names).any())
        self._names = people.model.names
        self._coefficients: Floats | None = None

    def coefficients(self) -> Floats:
        if not len(self._assayed.sets.cases):
            return np.zeros(len(self._x))
        if self._coefficients is None or self._refit:
            x, start = self._x[:, self._rows], self._coefficients
            fit = maximise(self._assayed, x, self._names, start, ROUGH / 25)
            self._coefficients = fit.coefficients
        return self._coefficients
