"""Run every check on the main analysis."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from supercohort.core.arrays import Floats
from supercohort.core.notes import Note
from supercohort.report.checks.chains import check_chains
from supercohort.report.checks.convergence import Trace, check_convergence, collect_traces
from supercohort.report.checks.covariates import check_covariate_models
from supercohort.report.checks.disagreement import check_agreement
from supercohort.report.checks.hazards import check_hazards, trend_score
from supercohort.report.checks.verdict import Verdict
from supercohort.report.checks.weights import check_weights
from supercohort.report.completed import Completed
from supercohort.report.inputs import ReportInputs
from supercohort.steps.completed import completed_fit
from supercohort.steps.sampling_variance import paper_variance


@dataclass(frozen=True)
class Diagnosis:
    completed: Completed
    traces: list[Trace]
    expected_events: Floats  # weighted, by person of the sample
    convergence: Verdict
    chains: Verdict
    weights: Verdict
    agreement: Verdict
    covariates: Verdict
    hazards: pl.DataFrame  # a finding about the cohort, not a fault of the run, so no warning

    @property
    def warnings(self) -> tuple[Note, ...]:
        verdicts = (self.agreement, self.convergence, self.covariates, self.weights, self.chains)
        return tuple(note for verdict in verdicts for note in verdict.warnings)


def diagnose(inputs: ReportInputs) -> Diagnosis:
    completed, main = Completed(inputs), inputs.main
    sample, share = completed.sample, 1 / len(completed.chains)
    influence = np.zeros((len(main.terms), len(sample.weights)))
    expected, scores = np.zeros(len(sample.weights)), []
    for chain in completed.chains:
        fit = completed_fit(sample, chain, inputs.settings.model.ties)
        influence += share * fit.influence()
        expected += share * fit.point.expected
        scores.append(trend_score(fit, partial(paper_variance, sample)))
    traces = collect_traces(inputs.chains, main.terms)
    chains = check_chains(main, len(inputs.chains))
    return Diagnosis(
        completed=completed,
        traces=traces,
        expected_events=expected,
        convergence=check_convergence(traces, _iterates(completed)),
        chains=chains if completed.imputed else Verdict(chains.frame),
        weights=check_weights(influence, sample.weights, main),
        agreement=check_agreement(inputs.sensitivity, main),
        covariates=check_covariate_models(completed),
        hazards=check_hazards(scores, sample.people.model.positions),
    )


def _iterates(completed: Completed) -> bool:
    """MICE needs one iteration when no imputed value feeds back into a model."""
    if completed.options.imputer != "mice" or len(completed.imputed) > 1:
        return True
    return any(completed.people.columns[name].censored.any() for name in completed.imputed)
