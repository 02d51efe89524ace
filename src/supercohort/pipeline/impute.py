"""Chains: each imputes the sample and fits the Cox model to it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.linear import independent_columns
from supercohort.core.options import ChainOptions
from supercohort.core.results import Chain, Sample
from supercohort.core.streams import stream
from supercohort.cox.fit import fit_cox
from supercohort.cox.newton import collinear_terms
from supercohort.imputation.chain import impute
from supercohort.imputation.predictors import outcome_predictors
from supercohort.imputation.problem import prepare
from supercohort.pipeline.completed import fill_in
from supercohort.pipeline.likelihood import likelihood_of
from supercohort.pipeline.sampling_variance import paper_variance


def add_auxiliary(sample: Sample, auxiliary: Auxiliary) -> Sample:
    columns = {name: column.take(sample.rows) for name, column in auxiliary.columns.items()}
    people = replace(sample.people, columns=columns | sample.people.columns)
    return replace(sample, people=people, auxiliary=tuple(columns))


def add_twins(
    sample: Sample, chains: Sequence[Chain], options: ChainOptions, seed: int
) -> tuple[Chain, ...]:
    twins = run_chains(sample, options, seed, [chain.number for chain in chains], plug_in=True)
    return tuple(replace(chain, twin=twin) for chain, twin in zip(chains, twins, strict=True))


def run_chains(
    sample: Sample, options: ChainOptions, seed: int, numbers: Iterable[int], plug_in: bool = False
) -> tuple[Chain, ...]:
    """Run these chains, without their twins."""
    return tuple(map(chain_runner(sample, options, seed, plug_in), numbers))


def chain_runner(
    sample: Sample, options: ChainOptions, seed: int, plug_in: bool = False
) -> Callable[[int], Chain]:
    """Choose the imputation models, and return a function that runs the chain of a given number.

    A chain depends on its number and the seed, and never on which others run. With `plug_in` it is
    a twin for the bias correction, which draws no parameters.
    """
    people, model = sample.people, sample.people.model
    _refuse_collinear_measurements(people)
    outcome = outcome_predictors(people, sample.hazard, sample.competing_hazard, options)
    problem = prepare(people, sample.auxiliary, outcome, sample.noncases, options)
    final = in_sweeps = likelihood_of(people, options.ties, sample.weights)
    if problem.options.fit_on == "measured":
        # These weights estimate the baseline hazard best, and the collapsed likelihood needs it.
        in_sweeps = likelihood_of(people, options.ties, 1 / sample.probabilities)
    census = (~people.event).sum() == sample.noncases.sum()

    def chain(number: int) -> Chain:
        rng = stream(seed, "twin" if plug_in else "chain", number)
        imputed, means, sds, trace, notes = impute(problem, in_sweeps, rng, plug_in)
        x = model.matrix(fill_in(people, imputed))
        fit = fit_cox(final, x, model.names, trace[-1] if len(trace) else None)
        phase_two = 0 * fit.covariance if census else paper_variance(sample, fit.influence())
        return Chain(
            number=number,
            imputed=imputed,
            coefficients=fit.coefficients,
            model_covariance=fit.covariance,
            sampling_covariance=phase_two,
            mean_trace=means,
            sd_trace=sds,
            coefficient_trace=trace,
            notes=(problem.notes if number == 1 else ()) + notes,  # shared notes count once
        )

    return chain


def _refuse_collinear_measurements(people: Cohort) -> None:
    """Imputation noise could hide that one measured column repeats others."""
    model = people.model
    complete = np.flatnonzero(~people.any_unknown(model.variables))
    if len(complete) < 2 * len(model.names):
        return
    x = model.matrix({name: people.columns[name].values[complete] for name in model.variables})
    imputed = np.array([people.any_unknown(b.variable for b, _ in c).any() for c in model.columns])
    # The other columns go first: everyone informs them, so they may well be aliased here.
    order = np.argsort(imputed, kind="stable")
    order = order[np.ptp(x, axis=1)[order] > 0]
    x = x[order] - x[order].mean(axis=1, keepdims=True)
    if aliased := [j for j in np.delete(order, independent_columns(x @ x.T)) if imputed[j]]:
        raise collinear_terms([model.names[j] for j in aliased])
