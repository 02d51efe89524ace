"""Weights under which the cases, too, can teach a covariate model.

A measured person's weight is one over their chance of being measured given their covariates, and
not given their outcome. So the cases fill in the tail that a subcohort barely shows. That chance
comes from a logistic regression of being a case, among the assayed people.
"""

from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Flags, Floats, Ints
from supercohort.core.cohort import Cohort
from supercohort.imputation.chances import Evened
from supercohort.imputation.families.base import expit
from supercohort.imputation.families.logistic import Logistic
from supercohort.imputation.flexible.terms import Term, choose_terms, with_terms
from supercohort.imputation.posterior import Posterior, normal_posterior, observed_objective

_PRIOR_SD = 3.0  # of a slope, for each SD of its predictor
_TOLERANCE = 1e-3
_SHORTEST = 0.05  # of the mean follow-up


def sampled_shares(people: Cohort, noncases: Ints, members: Flags, evened: Evened | None) -> Floats:
    """By person, the members' share of the non-cases like them, and of the cases."""
    count = people.count_by_stratum
    totals = np.array([noncases, count(people.event)])
    if evened:  # then only the share of the drawn who are members is counted
        totals = np.array([count(people.drawn & kind) for kind in (~people.event, people.event)])
    found = np.array([count(members & ~people.event), count(members & people.event)])
    # The floor only keeps the logs finite in a stratum that has none.
    shares = (np.maximum(found, 0.1) / np.maximum(totals, 1))[:, people.stratum]
    return shares * evened.chances if evened else shares


def follow_up_weights(people: Cohort) -> Floats:
    """Under which a model describes the people at risk, even if a biomarker hastens their exit.

    A case counts for the follow-up that they would have had. So where exit is unrelated to the
    biomarkers, the weights are too, and change no distribution.
    """
    length = people.follow_up
    controls = np.flatnonzero(people.subcohort & ~people.event)
    controls = controls[np.argsort(length[controls])]
    usual = length[controls]
    if not usual.any():
        return np.ones(len(people))
    weights = np.nan_to_num(people.design.known_weights(len(people))[controls], nan=1)
    longer = (weights * usual)[::-1].cumsum()[::-1] / weights[::-1].cumsum()[::-1]
    expected = longer[usual.searchsorted(length).clip(max=len(usual) - 1)]
    mean = np.average(usual, weights=weights)
    return np.where(people.event, expected, length).clip(_SHORTEST * mean) / mean


def inverse_chances(log_odds: Floats, shares: Floats) -> Floats:
    """Of being a member, given the log odds of being a case in the cohort."""
    risk = expit(log_odds)
    return 1 / (shares[0] * (1 - risk) + shares[1] * risk)


@dataclass(frozen=True)
class CaseModel:
    """A logistic regression of being a case. Every array is of the assayed people."""

    event: Floats
    weights: Floats
    offset: Floats  # from the cohort's log odds to theirs
    standardise: Floats  # times their columns, with an intercept first
    terms: tuple[Term, ...]
    first_fit: Posterior

    def design(self, columns: Floats) -> Floats:
        return with_terms(self.standardise @ columns, self.terms)

    def refit(self, design: Floats, start: Floats) -> Posterior:
        return _fit(design, self.event, self.weights, start)

    def log_odds(self, design: Floats, fit: Posterior, bootstrap: Floats | float) -> Floats:
        """The bootstrap takes one Newton step. More would add to the fit's small-sample bias."""
        residuals = self.weights * (self.event - expit(fit.mode @ design))
        score = design @ ((bootstrap - 1) * residuals)
        return (fit.mode + (fit.root @ score) @ fit.root) @ design - self.offset


def build_case_model(
    columns: Floats,
    standardise: Floats,
    event: Flags | Floats,
    weights: Floats,
    shares: Floats,
    curved: bool,
) -> CaseModel:
    """Only if `curved` may it get further terms."""
    design, outcome = standardise @ columns, event.astype(float)
    fit = _fit(design, outcome, weights, np.zeros(len(design)))
    risk = expit(linear := fit.mode @ design).clip(1e-3, 1 - 1e-3)
    variance = risk * (1 - risk)
    working = linear + (outcome - risk) / variance
    terms = choose_terms(design, working, weights * variance) if curved else ()
    if terms:
        start = np.append(fit.mode, np.zeros(len(terms)))
        fit = _fit(with_terms(design, terms), outcome, weights, start)
    return CaseModel(outcome, weights, np.log(shares[1] / shares[0]), standardise, terms, fit)


def _fit(design: Floats, outcome: Floats, weights: Floats, start: Floats) -> Posterior:
    precision = np.append(1e-4, np.full(len(design) - 1, _PRIOR_SD**-2))
    objective = observed_objective(Logistic(), design, outcome, weights)
    return normal_posterior(objective, start, precision, _TOLERANCE)
