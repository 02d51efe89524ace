"""The choice of a continuous variable's scale, and of the terms of its mean and spread."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.imputation.flexible.location_scale import (
    Fit,
    Points,
    fit_location_scale,
    spread_of,
)
from supercohort.imputation.flexible.margin import Latent, Margin, Ranges, latent_scale
from supercohort.imputation.flexible.terms import (
    Term,
    choose_terms,
    forward_selection,
    with_terms,
)

_ROUNDS = 8
_MOST_SPREAD_TERMS = 4
_ROWS_PER_SPREAD_TERM = 50
# Scales are compared on how well they predict which of these parts of the margin a value is in.
_PARTS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])
# In log likelihood. Normal scores fit the margin by construction, and so gain 3 on normal data.
_SECOND_HANDICAP, _SCORES_HANDICAP = 1.5, 6.0


@dataclass(frozen=True)
class Form:
    latent: Latent
    points: Points
    terms: tuple[Term, ...]
    spread: Floats  # times the design with its terms, gives the rows of the log spread
    fit: Fit


def choose_form(
    margin: Margin,
    ranges: Ranges,
    scales: Sequence[str],
    design: Floats,
    weights: Floats,
    ridge: float,
) -> Form:
    """A penalised model has too few people for any further term."""
    forms = [_form(latent_scale(margin, name), ranges, design, weights, ridge) for name in scales]
    if len(forms) == 1:
        return forms[0]
    merits = [_merit(form, ranges, design, weights) for form in forms]
    handicaps = [
        _SCORES_HANDICAP if name == "scores" else _SECOND_HANDICAP * k
        for k, name in enumerate(scales)
    ]
    return forms[int(np.argmax(np.subtract(merits, handicaps)))]


def _form(latent: Latent, ranges: Ranges, design: Floats, weights: Floats, ridge: float) -> Form:
    points = Points.of(latent, ranges)
    terms: tuple[Term, ...] = ()
    rows, spread = design, np.eye(1, len(design))
    fit = fit_location_scale(points, rows, rows[:1], weights, _ROUNDS, ridge=ridge)
    # A missed curve looks like a change of spread, and unequal spread hides a curve: so twice.
    for _ in range(0 if ridge else 2):
        precision = weights / spread_of(fit.spread, spread @ rows) ** 2
        terms = choose_terms(design, points.by_person(fit.latent), precision)
        if terms or len(rows) > len(design):
            rows = with_terms(design, terms)
            start = fit._replace(spread=fit.spread[:1])
            fit = fit_location_scale(points, rows, rows[:1], weights, _ROUNDS, start)
        errors = np.abs(fit.latent - (fit.mean @ rows)[points.owners])
        spread = _choose_spread(rows, fit.mean, points.by_person(errors), weights)
        start = fit._replace(spread=fit.spread[:1])
        fit = fit_location_scale(points, rows, spread @ rows, weights, _ROUNDS, start)
        if len(spread) == 1:
            break
    return Form(latent, points, terms, spread, fit)


def _choose_spread(rows: Floats, mean: Floats, errors: Floats, weights: Floats) -> Floats:
    """Among the fitted mean and each of its predictors."""
    directions = np.vstack([mean, np.eye(len(rows))[1:]])
    directions[:, 0] -= directions @ rows @ weights / weights.sum()
    most = min(_MOST_SPREAD_TERMS, len(errors) // _ROWS_PER_SPREAD_TERM)
    errors = np.minimum(errors, 5 * errors.mean())
    chosen = forward_selection(rows[:1], directions @ rows, errors, weights, most)
    return np.vstack([np.eye(1, len(rows)), directions[chosen]])


def _merit(form: Form, ranges: Ranges, design: Floats, weights: Floats) -> float:
    """A grouped log likelihood, which no change of scale alters, less the number of terms."""
    fit, rows = form.fit, with_terms(design, form.terms)
    cuts = np.quantile(ranges.after, _PARTS, method="lower")
    cuts = np.unique(np.concatenate([[0], cuts, [len(form.latent.centres)]]))
    low = form.latent.edges[cuts[cuts.searchsorted(ranges.first, "right") - 1]]
    high = form.latent.edges[cuts[cuts.searchsorted(ranges.after, "left")]]
    order = np.argsort(fit.residuals.round(9), kind="stable")  # ties, the same on any processor
    below = (fit.weights[order].cumsum() - fit.weights[order] / 2) / fit.weights.sum()
    means, sds = fit.mean @ rows, spread_of(fit.spread, form.spread @ rows)
    ends = [
        np.interp((end - means) / sds, fit.residuals[order], below, 0, 1) for end in (low, high)
    ]
    chances = ends[1] - ends[0] + 1 / len(weights)
    people = weights.sum() ** 2 / (weights @ weights)
    return (
        people * np.average(np.log(chances), weights=weights) - len(form.terms) - len(form.spread)
    )
