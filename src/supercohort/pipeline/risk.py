"""Absolute risk: cumulative incidence if a competing event is named, else as if there were none."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from supercohort.config.method import RiskSettings
from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note, merge_notes
from supercohort.core.results import Chain, Risk, Sample
from supercohort.cox.fit import CoxFit
from supercohort.cox.hazard import CoxHazard, Hazard, baseline_hazard, log_cumulative_hazard
from supercohort.cox.risk_sets import RiskSets
from supercohort.errors import InputError
from supercohort.inference.efficient.hazard import WeightedHazard
from supercohort.inference.pooling import without_curvature_bias
from supercohort.pipeline.competing_hazard import (
    Causes,
    with_cox_competitor,
    with_weighted_competitor,
)
from supercohort.pipeline.completed import completed_fit, with_inverse_probability_weights
from supercohort.pipeline.efficient import Recipe, fit_by_recipe
from supercohort.pipeline.likelihood import risk_sets
from supercohort.pipeline.pool import Estimate, pool_estimates
from supercohort.pipeline.profiles import Profile, read_profiles
from supercohort.pipeline.two_phase import Prepared, two_phase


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
    people = sample.people
    profiles, baselines = read_profiles(people, risk), []
    notes: list[Note] = []

    def estimates(of: Sequence[Chain]) -> Iterator[Estimate]:
        for chain in of:
            fit = completed_fit(sample, chain, ties)
            causes, remedies = _cox_causes(fit, people, ties, sample.weights)
            notes.extend(remedies)
            baselines.append(np.log(baseline_hazard(causes[0], len(fit.x))))
            yield _log_hazards(causes, profiles, risk)

    pooled = pool_estimates(sample, estimates(chains), variance)
    log_baseline = np.mean(baselines, axis=0)
    if twins := [chain.twin for chain in chains if chain.twin]:
        pooled, _ = without_curvature_bias(pooled, np.array([e.values for e in estimates(twins)]))
        log_baseline = 2 * np.mean(baselines[len(chains) :], axis=0) - log_baseline
    sets = risk_sets(people, people.model)
    return _record(
        people,
        sets,
        risk,
        pooled.estimates,
        pooled.covariance,
        pooled.df,
        np.exp(log_baseline),
        notes,
    )


def unweighted_risk(name: str, people: Cohort, fit: CoxFit, ties: str, risk: RiskSettings) -> Risk:
    """Estimate risk from the ordinary Cox fit of these people."""
    causes = _cox_causes(fit, people, ties, None)
    values, covariance, _ = _log_hazards(causes[0], read_profiles(people, risk), risk)
    return _without_imputation(name, people, causes, values, covariance, risk)


def weighted_risk(
    recipe: Recipe, cohort: Cohort, auxiliary: Auxiliary, ties: str, risk: RiskSettings
) -> Risk:
    """Estimate risk from a weighted fit, with a variance that counts the draw."""
    profiles, prepared = read_profiles(cohort, risk), two_phase(cohort, auxiliary, ties)
    causes = _weighted_causes(recipe, cohort, prepared)
    values, _, influence = _log_hazards(causes[0], profiles, risk)
    influence = prepared.of_cohort(influence)
    return _without_imputation(recipe.name, cohort, causes, values, influence @ influence.T, risk)


def _without_imputation(
    name: str, cohort: Cohort, found: Causes, values: Floats, covariance: Floats, risk: RiskSettings
) -> Risk:
    causes, notes = found
    if not np.isfinite(values).all():
        raise InputError(
            f"risk.times: too few measured cases had their event by then for the {name} analysis "
            "to estimate a risk. Give later times."
        )
    baseline, sets = baseline_hazard(causes[0], len(cohort.model.names)), causes[0].steps.sets
    df = np.full(len(values), np.inf)
    return _record(cohort, sets, risk, values, covariance, df, baseline, notes)


def _cox_causes(fit: CoxFit, people: Cohort, ties: str, weights: Floats | None) -> Causes:
    own = CoxHazard(fit)
    if people.competing is None:
        return Causes([own])
    return with_cox_competitor(own, people, fit.x + fit.centre[:, None], ties, weights)


def _weighted_causes(recipe: Recipe, cohort: Cohort, prepared: Prepared) -> Causes:
    augment = recipe.augments and cohort.is_whole
    own = WeightedHazard(fit_by_recipe(recipe, cohort, prepared))
    if cohort.competing is None:
        return Causes([own])
    return with_weighted_competitor(own, prepared.study, cohort.competing[prepared.rows], augment)


def _log_hazards(causes: list[Hazard], profiles: list[Profile], risk: RiskSettings) -> Estimate:
    """Profile by profile, time by time. Only variances are reported, so the matrix is diagonal."""
    with np.errstate(all="ignore"):
        hazards = [
            log_cumulative_hazard(causes, profile.columns, profile.stratum, _start(risk), time)
            for profile, time in product(profiles, risk.times)
        ]
    values, variances, influences = (np.array(part) for part in zip(*hazards, strict=True))
    return Estimate(values, np.diag(variances), influences)


def _start(risk: RiskSettings) -> float:
    return -np.inf if risk.start is None else risk.start


def _record(
    people: Cohort,
    sets: RiskSets,
    risk: RiskSettings,
    values: Floats,
    covariance: Floats,
    df: Floats,
    baseline: Floats,
    notes: Sequence[Note],
) -> Risk:
    shape = len(risk.profiles), len(risk.times)
    return Risk(
        profiles=tuple(risk.profiles),
        times=risk.times,
        log_hazard=values.reshape(shape),
        std_errors=np.sqrt(np.diag(covariance)).reshape(shape),
        df=df.reshape(shape),
        baseline_strata=_stratum_names(people, sets),
        baseline_times=sets.times,
        baseline_hazard=baseline,
        notes=merge_notes(notes),
    )


def _stratum_names(people: Cohort, sets: RiskSets) -> tuple[str, ...]:
    levels = [people.columns[name].variable.levels for name in people.model.strata]
    if not levels:
        return ("all",) * len(sets.times)
    codes = np.unravel_index(sets.strata, [len(names) for names in levels])
    parts = [np.array(names)[code] for names, code in zip(levels, codes, strict=True)]
    return tuple("/".join(names) for names in zip(*parts, strict=True))
