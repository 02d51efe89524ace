"""Estimators that use the case-cohort sample alone. Each returns estimates and covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.design import Weighting
from supercohort.core.linear import residuals, weighted_gram
from supercohort.cox.fit import CoxFit, fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import FitError
from supercohort.cox.risk_sets import RiskSets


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
    sampling: Weighting  # of these people, all of whom are measured
    # For Prentice's fits, to which the subcohort is a sample of everyone, the cases too: one over
    # each person's chance of being in it, and its members if they are a sample of known fractions.
    member_weights: Floats
    members: Weighting | None
    case_weights: Floats  # at a case, one over their chance of being drawn; not of a failed assay

    @property
    def weights(self) -> Floats:
        return self.sampling.weights

    def fit(self, weights: Floats) -> CoxFit:
        sets = RiskSets(self.time, self.event, self.entry, self.baseline_strata)
        return fit_cox(PartialLikelihood(sets, weights, self.ties), self.x, self.names)


def lin_ying(data: CaseCohort) -> tuple[Floats, Floats]:
    """Inverse-probability weighting; with sampling strata, Borgan's estimator II."""
    fit = data.fit(data.weights)
    return fit.coefficients, data.sampling.covariance(fit.covariance, fit.influence())


def raked(data: CaseCohort, weights: Floats, variables: Floats) -> tuple[Floats, Floats]:
    """With `weights` raked on `variables` (Breslow et al., 2009).

    Sampling only adds the variance of what those variables leave of the influence values.
    """
    fit, design_weights = data.fit(weights), data.weights
    influence = fit.influence()
    left, _ = residuals(influence / weights, variables, design_weights)
    phase_one = weighted_gram(influence, 1 / design_weights)
    return fit.coefficients, phase_one + data.sampling.variance(left * weights)


def self_prentice(data: CaseCohort) -> tuple[Floats, Floats]:
    """The risk sets hold the subcohort alone; with sampling strata, Borgan's estimator I.

    See `uncovered_cases`.
    """
    event = data.event & ~uncovered_cases(data)
    sets = RiskSets(data.time, event, data.entry, data.baseline_strata)
    in_risk = data.member_weights * data.subcohort
    likelihood = PartialLikelihood(sets, data.case_weights, "breslow", in_risk / in_risk.max())
    fit = fit_cox(likelihood, data.x, data.names)
    if data.members is None:
        return fit.coefficients, _robust(fit)
    scores = fit.score_residuals()
    scores[:, sets.cases] -= fit.schoenfeld()  # only the part as a control is sampled
    influence = fit.covariance @ scores[:, data.subcohort]
    return fit.coefficients, fit.covariance + data.members.variance(influence)


def prentice(data: CaseCohort) -> tuple[Floats, Floats]:
    """A case outside the subcohort is at risk only at its event, with a member's weight.

    Given who is in a risk set, that is how likely each is to be its case, so the score is unbiased.
    """
    sets = RiskSets(data.time, data.event, prentice_entry(data), data.baseline_strata)
    in_risk = data.member_weights / data.member_weights.max()
    fit = fit_cox(
        PartialLikelihood(sets, data.case_weights, data.ties, in_risk), data.x, data.names
    )
    if data.members is None:
        return fit.coefficients, _robust(fit)
    try:
        return fit.coefficients, self_prentice(data)[1]
    except FitError as error:
        raise FitError(f"Its variance is that of Self-Prentice, which fails. {error}") from None


def prentice_entry(data: CaseCohort) -> Floats:
    entry = np.full(len(data.time), -np.inf) if data.entry is None else data.entry
    return np.where(data.subcohort, entry, np.nextafter(data.time, -np.inf))


def _robust(fit: CoxFit) -> Floats:
    """Barlow's (1994), which needs no sampling fraction."""
    influence = fit.influence()
    return influence @ influence.T


def uncovered_cases(data: CaseCohort) -> Flags:
    """Cases at whose time nobody in the subcohort is at risk. Self-Prentice cannot use them."""
    sets = RiskSets(data.time, data.event, data.entry, data.baseline_strata)
    uncovered = np.zeros(len(data.time), dtype=bool)
    uncovered[sets.cases] = sets.total(data.subcohort.astype(float))[sets.case_times] == 0
    return uncovered
