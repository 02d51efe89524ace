"""Estimators that use the case-cohort sample alone. Each returns estimates and covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.linear import residuals, weighted_gram
from supercohort.cox.fit import CoxFit, fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import FitError
from supercohort.cox.risk_sets import RiskSets
from supercohort.inference.phase_two import random_sample_variance


@dataclass(frozen=True)
class CaseCohort:
    """The cases and the subcohort."""

    x: Floats
    names: Sequence[str]
    time: Floats
    entry: Floats | None
    event: Flags
    baseline_strata: Ints | None
    ties: str
    subcohort: Flags
    # Cases and non-cases are each a simple random sample within sampling strata. The cases' is
    # complete unless assays failed.
    stratum: Ints
    cases: Floats  # in the cohort, by stratum
    noncases: Floats

    @property
    def cells(self) -> Ints:
        """A code for each stratum's non-cases, and one for its cases."""
        return self.stratum + len(self.cases) * self.event

    @property
    def weights(self) -> Floats:
        cell = self.cells
        return np.concatenate([self.noncases, self.cases])[cell] / np.bincount(cell)[cell]

    def fit(self, weights: Floats) -> CoxFit:
        sets = RiskSets(self.time, self.event, self.entry, self.baseline_strata)
        return fit_cox(PartialLikelihood(sets, weights, self.ties), self.x, self.names)

    def sampling_variance(self, influence: Floats) -> Floats:
        return sum(  # type: ignore[return-value]
            random_sample_variance(influence[:, members], self.stratum[members], population)
            for members, population in ((~self.event, self.noncases), (self.event, self.cases))
        )


def lin_ying(data: CaseCohort) -> tuple[Floats, Floats]:
    """Inverse-probability weighting; with sampling strata, Borgan's estimator II."""
    fit = data.fit(data.weights)
    return fit.coefficients, fit.covariance + data.sampling_variance(fit.influence())


def raked(data: CaseCohort, weights: Floats, variables: Floats) -> tuple[Floats, Floats]:
    """With `weights` raked on `variables` (Breslow et al., 2009).

    Sampling only adds the variance of what those variables leave of the influence values.
    """
    fit, design_weights = data.fit(weights), data.weights
    influence = fit.influence()
    left, _ = residuals(influence / weights, variables, design_weights)
    phase_one = weighted_gram(influence, 1 / design_weights)
    return fit.coefficients, phase_one + data.sampling_variance(left * weights)


def self_prentice(data: CaseCohort) -> tuple[Floats, Floats]:
    """The risk sets hold the subcohort alone. See `uncovered_cases`."""
    event = data.event & ~uncovered_cases(data)
    sets = RiskSets(data.time, event, data.entry, data.baseline_strata)
    member = data.subcohort.astype(float)
    fit = fit_cox(
        PartialLikelihood(sets, np.ones(len(event)), "breslow", member), data.x, data.names
    )
    scores = fit.score_residuals()
    scores[:, sets.cases] -= fit.schoenfeld()  # only the part as a control is sampled
    influence = fit.covariance @ scores
    fraction = member.sum() / (data.cases.sum() + data.noncases.sum())
    return fit.coefficients, fit.covariance + (1 - fraction) * influence @ influence.T


def prentice(data: CaseCohort) -> tuple[Floats, Floats]:
    """A case outside the subcohort is at risk only at its event."""
    entry = np.full(len(data.time), -np.inf) if data.entry is None else data.entry
    entry = np.where(data.subcohort, entry, np.nextafter(data.time, -np.inf))
    sets = RiskSets(data.time, data.event, entry, data.baseline_strata)
    fit = fit_cox(PartialLikelihood(sets, np.ones(len(entry)), data.ties), data.x, data.names)
    try:
        return fit.coefficients, self_prentice(data)[1]
    except FitError as error:
        raise FitError(f"Its variance is that of Self-Prentice, which fails. {error}") from None


def uncovered_cases(data: CaseCohort) -> Flags:
    """Cases at whose time nobody in the subcohort is at risk. Self-Prentice cannot use them."""
    sets = RiskSets(data.time, data.event, data.entry, data.baseline_strata)
    uncovered = np.zeros(len(data.time), dtype=bool)
    uncovered[sets.cases] = sets.total(data.subcohort.astype(float))[sets.case_times] == 0
    return uncovered
