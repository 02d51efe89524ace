"""A test of proportional hazards that respects the weights.

Each coefficient may change linearly with the share of events that have happened. The score for
that slope is a weighted sum of Schoenfeld residuals (Grambsch and Therneau, 1994). Its variance is
the information, which is all that a full cohort needs, plus the variance due to sampling.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple

import numpy as np
import polars as pl
from scipy.special import chdtrc

from supercohort.core.arrays import Floats
from supercohort.core.linear import weighted_gram
from supercohort.core.notes import Note
from supercohort.core.phrases import quoted
from supercohort.core.results import TrendScore
from supercohort.cox.fit import CoxFit
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, worst_first


def trend_score(fit: CoxFit, sampling_variance: Callable[[Floats], Floats]) -> TrendScore:
    """`sampling_variance` is that of the total of weighted values, given as terms by people."""
    likelihood, sets = fit.likelihood, fit.likelihood.sets
    steps = likelihood.event_clock()

    def expected(factor: Floats) -> Floats:
        return fit.point.risk * likelihood.over_follow_up(factor * fit.step_hazard)

    def information(factor: Floats) -> Floats:
        means = weighted_gram(fit.step_means, factor * likelihood.step_weights)
        return weighted_gram(fit.x, expected(factor)) - means

    observed = fit.schoenfeld() * (likelihood.by_case(steps) * likelihood.event_weights[sets.cases])
    residuals = np.array([expected(steps * means) for means in fit.step_means])
    residuals -= fit.x * expected(steps)
    residuals[:, sets.cases] += observed
    cross = information(steps)
    projection = cross @ fit.covariance
    residuals -= projection @ fit.score_residuals()
    efficient = information(steps**2) - projection @ cross
    return TrendScore(observed.sum(axis=1), efficient, efficient + sampling_variance(residuals))


def check_hazards(scores: Sequence[TrendScore], positions: Mapping[str, range]) -> Verdict:
    """One test for each term, from the scores of some chains, combined by Rubin's rules."""
    parts = zip(*map(astuple, scores), strict=True)
    score, information, variance = (np.mean(part, axis=0) for part in parts)
    if len(scores) > 1:
        variance = variance + (1 + 1 / len(scores)) * np.cov(
            [s.score for s in scores], rowvar=False
        )
    rows = []
    for term, columns in positions.items():
        own = np.ix_(columns, columns)
        statistic = change = np.nan
        # With a single event time, or a level that is at risk at only one, there is no slope.
        if np.linalg.eigvalsh(information[own]).min() > 1e-9 * np.abs(information[own]).max():
            statistic = score[columns] @ np.linalg.solve(variance[own], score[columns])
            if len(columns) == 1:
                change = score[columns[0]] / information[own].item()
        p_value = chdtrc(len(columns), statistic)
        rows.append((term, change, statistic, len(columns), p_value))
    frame = pl.DataFrame(
        rows, ["term", "log_hr_change", "chi_square", "df", "p_value"], orient="row"
    )
    adjusted = holm(frame["p_value"].to_numpy())
    frame = worst_first(frame.with_columns(p_holm=adjusted, flagged=adjusted < LEVEL), "p_value")
    terms = frame.filter("flagged")["term"].to_list()
    if not terms:
        return Verdict.of(frame)
    # A finding about the cohort, not a fault of the run, so no warning.
    message = (
        "The hazards do not seem proportional for {terms}, so read such a hazard ratio as an "
        "average over follow-up."
    )
    return Verdict.of(frame, (Note("hazards_not_proportional", message, terms=quoted(terms)),))
