"""A test of the imputed estimates against the design-based ones.

If the imputation model is right, the completed data are like the real cohort. So subcohorts drawn
from them show how far the case-cohort estimator strays by chance, its small-sample bias included.
Its own standard error is no guide: with a small subcohort that is far too narrow.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtr

from supercohort.core.arrays import Flags, Floats
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, Chain, Sample, Sensitivity
from supercohort.core.streams import stream
from supercohort.cox.fit import fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import FitError
from supercohort.cox.risk_sets import RiskSets
from supercohort.steps.case_cohort_sample import covered_strata
from supercohort.steps.completed import (
    completed_fit,
    completed_values,
    with_inverse_probability_weights,
)
from supercohort.steps.pool import pool_coefficients

_REDRAWS = 200
_LEAST_SHARE = 0.25  # of the redraws' variance, which a noisy between-chain variance cannot cancel


def compare_with_design(
    sample: Sample,
    chains: Sequence[Chain],
    imputed: Analysis,
    design: Analysis,
    ties: str,
    seed: int,
) -> Sensitivity:
    difference = design.estimates - imputed.estimates
    undefined = np.full(len(difference), np.nan)
    if np.isnan(difference).any():
        return Sensitivity(imputed.terms, difference, undefined, undefined, undefined)
    attempts = list(_redrawn_errors(with_inverse_probability_weights(sample), chains, ties, seed))
    errors = np.array([error for error in attempts if error is not None])
    notes: tuple[Note, ...] = ()
    if failed := len(attempts) - len(errors):
        message = (
            f"Of {len(attempts)} subcohorts redrawn for the sensitivity test, some had no estimate."
        )
        notes = (Note("redraw_failed", message, count=failed),)
    if failed > len(attempts) / 2:
        return Sensitivity(imputed.terms, difference, undefined, undefined, undefined, notes)
    # The imputed estimate shares the subcohort's error as far as the chains disagree (Hausman),
    # and adds errors of its own: the supersample's and the simulation's.
    pooled = pool_coefficients(sample, chains, ties, "design")
    shared = np.diag(pooled.between)
    model = np.mean([np.diag(chain.model_covariance) for chain in chains], axis=0)
    redrawn = errors.var(axis=0, ddof=1)
    variance = np.maximum(redrawn - shared, _LEAST_SHARE * redrawn)
    variance += (
        np.diag(pooled.within) - model + imputed.mc_error**2 + redrawn / len(errors) + 1e-12 * model
    )
    df = variance**2 / (shared**2 / (len(chains) - 1) + redrawn**2 / (len(errors) - 1) + 1e-300)
    expected, std_errors = errors.mean(axis=0), np.sqrt(variance)
    p_values = 2 * stdtr(np.maximum(df, 2), -np.abs(difference - expected) / std_errors)
    return Sensitivity(imputed.terms, difference, expected, std_errors, p_values, notes)


def _redrawn_errors(
    sample: Sample, chains: Sequence[Chain], ties: str, seed: int
) -> Iterator[Floats | None]:
    """Case-cohort minus completed-data estimates; None where the former does not exist."""
    people, model = sample.people, sample.people.model
    strata, rng = people.baseline_strata(model), stream(seed, "sensitivity")
    redraw = _Redraw(sample)
    used = chains[:_REDRAWS]
    for chain in used:
        whole = completed_fit(sample, chain, ties)
        detected = _above_limits(people, completed_values(sample, chain))
        for _ in range(-(-_REDRAWS // len(used))):
            weights = redraw(rng) * detected
            rows = np.flatnonzero(weights)
            sets = RiskSets(
                people.time[rows],
                people.event[rows],
                None if people.entry is None else people.entry[rows],
                None if strata is None else strata[rows],
            )
            likelihood = PartialLikelihood(sets, weights[rows], ties)
            try:
                fit = fit_cox(
                    likelihood, whole.x.take(rows, axis=1), model.names, whole.coefficients
                )
            except FitError:
                yield None
            else:
                yield fit.coefficients - whole.coefficients


class _Redraw:
    """Case-cohort weights for a new subcohort from the cohort that the sample stands for."""

    def __init__(self, sample: Sample) -> None:
        people = sample.people
        measured = ~people.pool & ~people.any_missing(people.model.variables)
        self._fixed = np.zeros(len(people))
        self._strata = []
        for code in np.flatnonzero(covered_strata(people, sample.noncases)):
            inside, noncases = people.stratum == code, sample.noncases[code]
            cases, rows = inside & people.event, np.flatnonzero(inside & ~people.event)
            self._fixed[cases & measured] = cases.sum() / max((cases & measured).sum(), 1)
            if (count := measured[rows].sum()) == noncases:
                self._fixed[rows] = 1
            else:
                # This many draws with replacement vary as much as `count` without.
                draws = round(count / (1 - count / noncases))
                chances = sample.weights[rows] / sample.weights[rows].sum()
                self._strata.append((rows, chances, draws, noncases / draws))

    def __call__(self, rng: np.random.Generator) -> Floats:
        weights = self._fixed.copy()
        for rows, chances, draws, weight in self._strata:
            weights[rows] = weight * rng.multinomial(draws, chances)
        return weights


def _above_limits(people: Cohort, values: dict[str, Floats]) -> Flags:
    """Who would have had a number from every assay."""
    above = np.ones(len(people), dtype=bool)
    for name in people.model.variables:
        column = people.columns[name]
        if column.limits is not None and column.censored.any():
            above &= ~column.censored & ~(
                column.missing & (values[name] < np.nanmedian(column.limits))
            )
    return above
