"""Run every check of a study.

A new check is a function that returns a `Verdict`, and a field of `Diagnosis`. Its warnings then
reach `notes.csv`, `Result.notes`, the console and the report.
"""

from dataclasses import dataclass, field, fields, replace
from functools import partial

import numpy as np

from supercohort.config.settings import Settings
from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Reference, Sensitivity
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.assays import check_assayed_cases
from supercohort.diagnostics.chains import check_chains
from supercohort.diagnostics.convergence import check_convergence, collect_traces
from supercohort.diagnostics.covariates import check_covariate_models
from supercohort.diagnostics.cox_model import check_cox_model, check_extremes, check_tempering
from supercohort.diagnostics.disagreement import check_agreement
from supercohort.diagnostics.exits import check_exits
from supercohort.diagnostics.hazards import check_hazards, trend_score
from supercohort.diagnostics.imputed import Imputed
from supercohort.diagnostics.risk_sets import check_risk_sets
from supercohort.diagnostics.verdict import Verdict
from supercohort.diagnostics.weights import check_weights
from supercohort.pipeline.complete_records import has_low_cost
from supercohort.pipeline.completed import completed_fit
from supercohort.pipeline.sampling_variance import paper_variance


@dataclass(frozen=True)
class Diagnosis:
    """The gravest first. A check that does not apply has an empty verdict."""

    risk_sets: Verdict = field(default_factory=Verdict)
    extremes: Verdict = field(default_factory=Verdict)
    cox_model: Verdict = field(default_factory=Verdict)
    tempering: Verdict = field(default_factory=Verdict)
    agreement: Verdict = field(default_factory=Verdict)
    exits: Verdict = field(default_factory=Verdict)
    assays: Verdict = field(default_factory=Verdict)
    convergence: Verdict = field(default_factory=Verdict)
    covariates: Verdict = field(default_factory=Verdict)
    weights: Verdict = field(default_factory=Verdict)
    chains: Verdict = field(default_factory=Verdict)
    hazards: Verdict = field(default_factory=Verdict)
    expected_events: Floats | None = None  # weighted, by person of the imputed sample
    judge: str = ""  # the analysis that the lead was compared with

    @property
    def notes(self) -> tuple[Note, ...]:
        parts = (getattr(self, part.name) for part in fields(self))
        return tuple(note for part in parts if isinstance(part, Verdict) for note in part.notes)


def diagnose(
    settings: Settings,
    cohort: Cohort,
    cleaning_notes: tuple[Note, ...],
    auxiliary: Auxiliary,
    reference: Reference,
    imputed: Imputed | None,
    sensitivity: Sensitivity | None,
) -> Diagnosis:
    """The last two are of the first imputed analysis, if there is one."""
    adviser, diagnosis = Adviser.of(settings, reference, cleaning_notes), Diagnosis()
    cox_model = check_cox_model(reference, adviser, sensitivity and sensitivity.against_judge)
    if cohort.is_all_assayed:  # every weight is 1, so the weighted estimates cannot differ
        cox_model = Verdict()
    if imputed and sensitivity:
        diagnosis = replace(_of_imputation(imputed), exits=check_exits(cohort, auxiliary))
        agreement = check_agreement(
            sensitivity,
            imputed.analysis,
            reference,
            adviser,
            diagnosis.covariates,
            cox_model,
            _left_out(cohort),
        )
        diagnosis = replace(diagnosis, agreement=agreement)
    if reference.trend and not (imputed and adviser.lead.imputes):
        hazards = check_hazards([reference.trend], cohort.model.positions)
        diagnosis = replace(diagnosis, hazards=hazards)
    return replace(
        diagnosis,
        risk_sets=check_risk_sets(cohort, reference, adviser),
        extremes=check_extremes(reference, adviser),
        cox_model=cox_model,
        tempering=check_tempering(reference, adviser),
        assays=check_assayed_cases(cohort, auxiliary, adviser),
        judge=reference.judge.name if reference.judge else "",
    )


def _left_out(cohort: Cohort) -> float:
    lacking = ~has_low_cost(cohort)
    return float(max(lacking[cohort.event].mean(), lacking[~cohort.event].mean()))


def _of_imputation(imputed: Imputed) -> Diagnosis:
    analysis, sample, share = imputed.analysis, imputed.sample, 1 / len(imputed.first_chains)
    influence = np.zeros((len(analysis.terms), len(sample.weights)))
    expected, scores = np.zeros(len(sample.weights)), []
    for chain in imputed.first_chains:
        fit = completed_fit(sample, chain, imputed.options.ties)
        influence += share * fit.influence()
        expected += share * fit.point.expected
        scores.append(trend_score(fit, partial(paper_variance, sample)))
    traces = collect_traces(imputed.chains, analysis.terms)
    chains = check_chains(analysis, len(imputed.chains))
    return Diagnosis(
        convergence=check_convergence(traces, _iterates(imputed), _bootstraps(imputed)),
        covariates=check_covariate_models(imputed),
        weights=check_weights(influence, sample.weights, analysis),
        chains=chains if imputed.variables else replace(chains, notes=()),
        hazards=check_hazards(scores, sample.people.model.positions),
        expected_events=expected,
    )


def _iterates(imputed: Imputed) -> bool:
    """MICE needs one iteration when no imputed value feeds back into a model."""
    if imputed.options.is_compatible or len(imputed.variables) > 1:
        return True
    censored = any(imputed.people.columns[name].censored.any() for name in imputed.variables)
    return censored and imputed.options.covariate_model == "normal"


def _bootstraps(imputed: Imputed) -> bool:
    return imputed.options.covariate_model == "flexible" or imputed.people.competing is not None
