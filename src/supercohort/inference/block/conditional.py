"""Conditional logistic regression for a block: a Cox model with a stratum for each matched set."""

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.cox.block.likelihood import BlockLikelihood
from supercohort.cox.block.sets import BlockSets
from supercohort.cox.block.solve import Start, Weights, solve
from supercohort.cox.conditional import fit_conditional
from supercohort.inference.block.weighting import Fits


class Conditional:
    """Arrays are by place in a set. A set with several cases leaves every marker unsolved."""

    def __init__(
        self, x: Floats, names: tuple[str, ...], number: Ints, case: Flags, known: Flags
    ) -> None:
        self._has_one_case = np.bincount(number, case).max() == 1
        self._sets = BlockSets(np.ones(len(case)), case, None, number)
        own = x[:, known], number[known], case[known]
        # The matching may leave no covariate to fit.
        firsts = np.unique(own[1], return_index=True, return_inverse=True)[1:]
        varies = (own[0] != own[0][:, firsts[0][firsts[1]]]).any()
        found = fit_conditional(*own, names)[0] if varies else np.full(len(x), np.nan)
        kept = ~np.isnan(found)
        x, sizes = np.where(known, x[kept], 0), np.maximum(np.bincount(number, known), 1)
        for row in x:
            row -= (np.bincount(number, row) / sizes)[number] * known
        self._likelihood = BlockLikelihood(self._sets, x, "breslow")
        self._start = Start(found[kept])

    def fit(self, markers: Floats, assayed: Flags, known: Flags) -> Fits:
        in_risk, own = known.astype(float), slice(-len(markers), None)
        weights = Weights(in_risk[self._sets.cases], in_risk, None)
        fit = solve(self._likelihood, markers, weights, self._start)
        solved = fit.solved & self._has_one_case
        return Fits(fit.coefficients[own].T, fit.covariance[:, own, own], solved)
