"""Absolute risk, in the absence of competing events."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from supercohort.config.method import RiskSettings
from supercohort.core.arrays import Floats
from supercohort.core.cohort import Cohort
from supercohort.core.results import Chain, Risk, Sample
from supercohort.cox.fit import CoxFit
from supercohort.cox.hazard import baseline_hazard, log_cumulative_hazard
from supercohort.cox.risk_sets import RiskSets
from supercohort.errors import InputError
from supercohort.inference.pooling import without_curvature_bias
from supercohort.steps.completed import completed_fit, with_inverse_probability_weights
from supercohort.steps.direct import full_cohort_fit
from supercohort.steps.likelihood import risk_sets
from supercohort.steps.pool import Estimate, pool_estimates
from supercohort.steps.profiles import Profile, read_profiles


def check_risk(cohort: Cohort, risk: RiskSettings) -> None:
    """Refuse profiles that the model cannot read, and times about which the data say nothing."""
    strata, sets = cohort.baseline_strata(cohort.model), risk_sets(cohort, cohort.model)
    # A start of 50 is fine when the youngest person entered at 50.01.
    slack = 0.01 * (min(risk.times) - _start(risk))
    for name, profile in zip(risk.profiles, read_profiles(cohort, risk), strict=True):
        events = sets.times[(sets.strata == profile.stratum) & (sets.times > _start(risk))]
        if not (events <= min(risk.times)).any():
            raise InputError(
                f"risk.times: there is no event by {min(risk.times):g} from which to estimate the "
                f"risk of '{name}'. Give later times, on the scale of cohort.time."
            )
        alike = slice(None) if strata is None else strata == profile.stratum
        if (
            risk.start is not None
            and cohort.entry is not None
            and risk.start < cohort.entry[alike].min() - slack
        ):
            raise InputError(
                f"risk.start: nobody like '{name}' had entered by {risk.start:g}, so the data say "
                "nothing about the risk from then. Give a later start."
            )
        if max(risk.times) > cohort.time[alike].max():
            raise InputError(
                f"risk.times: nobody like '{name}' was followed until {max(risk.times):g}. Give "
                "earlier times, on the scale of cohort.time."
            )


def absolute_risk(
    sample: Sample, chains: Sequence[Chain], ties: str, variance: str, risk: RiskSettings
) -> Risk:
    """Always with inverse-probability weights, which estimate the baseline hazard far better."""
    sample = with_inverse_probability_weights(sample)
    profiles, baselines = read_profiles(sample.people, risk), []

    def estimates(of: Sequence[Chain]) -> Iterator[Estimate]:
        for chain in of:
            fit = completed_fit(sample, chain, ties)
            baselines.append(np.log(baseline_hazard(fit)))
            yield _log_hazards(fit, profiles, risk)

    pooled = pool_estimates(sample, estimates(chains), variance)
    log_baseline = np.mean(baselines, axis=0)
    if twins := [chain.twin for chain in chains if chain.twin]:
        pooled, _ = without_curvature_bias(pooled, np.array([e.values for e in estimates(twins)]))
        log_baseline = 2 * np.mean(baselines[len(chains) :], axis=0) - log_baseline
    return _record(
        sample.people, risk, pooled.estimates, pooled.covariance, pooled.df, np.exp(log_baseline)
    )


def full_cohort_risk(cohort: Cohort, ties: str, risk: RiskSettings) -> Risk:
    """From complete data, as a benchmark."""
    fit = full_cohort_fit(cohort, ties)
    values, covariance, _ = _log_hazards(fit, read_profiles(cohort, risk), risk)
    return _record(
        cohort, risk, values, covariance, np.full(len(values), np.inf), baseline_hazard(fit)
    )


def _log_hazards(fit: CoxFit, profiles: list[Profile], risk: RiskSettings) -> Estimate:
    """Profile by profile, time by time. Only variances are reported, so the matrix is diagonal."""
    influence = fit.influence()
    hazards = [
        log_cumulative_hazard(fit, influence, profile.columns, profile.stratum, _start(risk), time)
        for profile, time in product(profiles, risk.times)
    ]
    values, variances, influences = (np.array(part) for part in zip(*hazards, strict=True))
    return Estimate(values, np.diag(variances), influences)


def _start(risk: RiskSettings) -> float:
    return -np.inf if risk.start is None else risk.start


def _record(
    people: Cohort,
    risk: RiskSettings,
    values: Floats,
    covariance: Floats,
    df: Floats,
    baseline: Floats,
) -> Risk:
    shape, sets = (len(risk.profiles), len(risk.times)), risk_sets(people, people.model)
    return Risk(
        profiles=tuple(risk.profiles),
        times=risk.times,
        log_hazard=values.reshape(shape),
        std_errors=np.sqrt(np.diag(covariance)).reshape(shape),
        df=df.reshape(shape),
        baseline_strata=_stratum_names(people, sets),
        baseline_times=sets.times,
        baseline_hazard=baseline,
    )


def _stratum_names(people: Cohort, sets: RiskSets) -> tuple[str, ...]:
    levels = [people.columns[name].variable.levels for name in people.model.strata]
    if not levels:
        return ("all",) * len(sets.times)
    codes = np.unravel_index(sets.strata, [len(names) for names in levels])
    parts = [np.array(names)[code] for names, code in zip(levels, codes, strict=True)]
    return tuple("/".join(names) for names in zip(*parts, strict=True))
