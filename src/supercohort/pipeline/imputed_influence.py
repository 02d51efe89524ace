"""Each person's influence on an imputed estimate, through the covariate models too.

This is Robins and Wang's (2000) expansion, with a chain of linear regressions standing in for the
covariate models. Whatever it needs of the imputed values comes from their spread over the chains.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from supercohort.core.arrays import Flags, Floats
from supercohort.core.linear import residuals, weighted_gram
from supercohort.core.options import ChainOptions
from supercohort.core.results import Chain, Sample
from supercohort.core.variables import as_predictors
from supercohort.imputation.chances import of_measured
from supercohort.imputation.predictors import (
    Predictors,
    build_predictors,
    imputation_scales,
    outcome_predictors,
)
from supercohort.imputation.problem import as_design_allows
from supercohort.imputation.target import fitting_weights
from supercohort.imputation.unassayed import unassayed_cases
from supercohort.pipeline.completed import (
    completed_fit,
    completed_values,
    with_inverse_probability_weights,
)


class ImputedInfluence(NamedTuple):
    """Terms by the people of the sample, unweighted."""

    direct: Floats  # as if the covariate models were known
    through_models: Floats
    # Fitted on cases too, a model must allow for their selection, and so follows the effects that
    # the measured people show. This matrix turns an error of those into one of the estimate.
    following: Floats


class _Regression(NamedTuple):
    """Of one column on those before it."""

    design: Floats  # chains by predictors by people
    values: Floats  # chains by people
    fitted: Flags
    weights: Floats  # of those people
    continuous: bool


def imputed_influence(
    sample: Sample, chains: Sequence[Chain], options: ChainOptions
) -> ImputedInfluence:
    sample, people = with_inverse_probability_weights(sample), sample.people
    fits = [completed_fit(sample, chain, options.ties) for chain in chains]
    scores = np.array([fit.score_residuals() / sample.weights for fit in fits])
    mean_scores = scores.mean(axis=0)
    # Times a quantity of the same chain and summed, these give its covariance with the score.
    deviations = (scores - mean_scores) * (sample.weights / (len(chains) - 1))
    x = np.mean([fit.x for fit in fits], axis=0)
    predictors = _predictors(sample, options)
    options = as_design_allows(options, people, predictors.complete)
    through_models, following = np.zeros_like(mean_scores), np.zeros((len(x), len(x)))
    if options.is_compatible and (cases := unassayed_cases(people, predictors.complete)):
        # Their imputed values follow the assayed cases, and neither model nor the estimate.
        lacking, assayed = cases.lacking, cases.weights > 0
        missing = np.einsum("mjn,mkn->jk", deviations[..., lacking], scores[..., lacking])
        through_models[:, assayed] = missing @ _levers(x[:, assayed], cases.weights[assayed])
        deviations[..., lacking] = 0
    selected = options.fit_on == "measured" and options.is_compatible
    costly = [any(b.variable in people.expensive for b, _ in c) for c in people.model.columns]
    log_odds = _log_odds_of_case(sample, fits[0].coefficients @ x, x[~np.array(costly)])
    for regression in _regressions(sample, chains, predictors, options):
        rows, weights = regression.fitted, regression.weights
        design = regression.design[:, :, rows].mean(axis=0)
        if selected:
            own = residuals(log_odds[None, rows], design, weights)[0][0]
            weights = weights * np.exp(
                np.logaddexp(0, log_odds[rows] - own) - np.logaddexp(0, log_odds[rows])
            )
        influence = _through(regression, design, weights, deviations)
        through_models[:, rows] += influence
        if selected:
            own_x = residuals(x[:, rows], design, weights)[0]
            following -= influence / (1 + np.exp(-log_odds[rows])) @ own_x.T
    information = np.linalg.inv(np.mean([fit.covariance for fit in fits], axis=0))
    if options.is_compatible:  # the imputed values echo the coefficients: Louis's formula
        information = _less_missing(information, np.einsum("mjn,mkn->jk", deviations, scores))
    inverse = np.linalg.inv(information)
    return ImputedInfluence(inverse @ mean_scores, inverse @ through_models, inverse @ following)


def _predictors(sample: Sample, options: ChainOptions) -> Predictors:
    people = sample.people
    scales = imputation_scales(people, sample.auxiliary, options)
    outcome = outcome_predictors(people, sample.hazard, sample.competing_hazard, options)
    return build_predictors(people, scales, outcome)


def _levers(x: Floats, weights: Floats) -> Floats:
    """Each case's influence on a Cox fit that has only these cases, with these weights."""
    centred = x - np.average(x, axis=1, weights=weights)[:, None]
    lengths = np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-12)
    centred /= lengths
    inverse = np.linalg.pinv(weighted_gram(centred, weights), 1e-12, True)
    return inverse @ (centred * weights) / lengths


def _regressions(
    sample: Sample, chains: Sequence[Chain], predictors: Predictors, options: ChainOptions
) -> Iterator[_Regression]:
    people = sample.people
    scales = imputation_scales(people, sample.auxiliary, options)
    # The low-cost variables first, since the expensive ones are imputed given those.
    names = sorted(predictors.blocks, key=people.expensive.__contains__)
    complete, weights = predictors.complete, fitting_weights(people, predictors, options)
    weights = np.ones(len(people)) if weights is None else weights

    def matrix(chain: Chain) -> Floats:
        values = completed_values(sample, chain)
        blocks = (
            as_predictors(people.columns[name].variable, scales[name].forward(values[name]))
            for name in names
        )
        return np.vstack([complete, *blocks])

    matrices, start = np.array([matrix(chain) for chain in chains]), len(complete)
    for name in names:
        column, block = people.columns[name], predictors.blocks[name]
        among = people.own_subcohorts.get(name, people.subcohort)
        if options.fit_on == "measured":
            among = people.drawn
        elif not options.is_compatible and (people.event & column.unknown).any():
            among = among | people.event
        for row in range(start, start := start + block.stop - block.start):
            fitted, continuous = among & ~column.missing, column.variable.kind == "continuous"
            yield _Regression(
                matrices[:, :row], matrices[:, row], fitted, weights[fitted], continuous
            )


def _log_odds_of_case(sample: Sample, predictor: Floats, low_cost: Floats) -> Floats:
    """Among the cases and the subcohort, given the linear predictor."""
    people = sample.people
    risk = predictor + np.log(people.event.sum() / (sample.weights @ np.exp(predictor)))
    if evened := of_measured(people, np.vstack([np.ones(len(people)), low_cost])):
        return risk + np.log(evened.chances[1] / evened.chances[0])
    members = people.count_by_stratum(people.subcohort & ~people.event)
    return risk + np.log(np.maximum(sample.noncases, 1) / np.maximum(members, 1))[people.stratum]


def _through(
    regression: _Regression, design: Floats, weights: Floats, deviations: Floats
) -> Floats:
    """What each fitted person adds to the Cox score, by moving the slopes and the variance."""
    rows = regression.fitted
    lengths = np.linalg.norm(design, axis=1)
    lengths[lengths == 0] = 1  # a level that only imputed people have
    inverse = np.linalg.pinv(weighted_gram(design / lengths[:, None], weights), 1e-12, True)
    levers = inverse / np.outer(lengths, lengths) @ (design * weights)
    errors = (
        regression.values - levers @ regression.values[:, rows].mean(axis=0) @ regression.design
    )
    squares = (errors[:, rows] ** 2).mean(axis=0)
    variance = weights @ squares / weights.sum()
    if variance <= 1e-12 * regression.values.var():  # such as a level that no fitted person has
        return np.zeros((deviations.shape[1], len(weights)))
    pulls = deviations * errors[:, None] / variance
    by_slopes = (pulls @ regression.design.transpose(0, 2, 1)).sum(axis=0)
    influence = by_slopes @ levers * errors[:, rows].mean(axis=0)
    if regression.continuous:
        by_variance = np.einsum("mjn,mn->j", pulls, errors) / (2 * variance)
        influence += np.outer(by_variance, weights * (squares - variance) / weights.sum())
    return influence


def _less_missing(information: Floats, missing: Floats, most: float = 0.9) -> Floats:
    """The missing share is a noisy estimate, so in no direction may it pass `most`."""
    root = np.linalg.cholesky(information)
    shares, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, missing).T))
    return weighted_gram(root @ vectors, 1 - shares.clip(0, most))
