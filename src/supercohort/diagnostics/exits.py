"""Whether a biomarker predicts early exit, which imputation takes to be uninformative."""

import numpy as np
import polars as pl
from scipy.special import chdtrc

from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.phrases import quoted
from supercohort.core.ranks import as_columns, midranks
from supercohort.cox.fit import fit_cox
from supercohort.cox.likelihood import PartialLikelihood
from supercohort.cox.newton import FitError
from supercohort.cox.risk_sets import RiskSets
from supercohort.cox.score_test import ScoreTest, score_test
from supercohort.diagnostics.verdict import LEVEL, Verdict, holm, warning, worst_first

_SMALLEST_EFFECT = 0.1  # a log hazard ratio for each SD


def check_exits(cohort: Cohort, auxiliary: Auxiliary) -> Verdict:
    """In the subcohort, given all that the covariate models know of a person."""
    if cohort.competing is not None:
        return Verdict()
    # With chances of their own, cases may be far commoner in the subcohort than in the cohort.
    rows = np.flatnonzero(cohort.subcohort & (~cohort.event | (cohort.design.weights is None)))
    people = cohort.take(rows)
    low_cost = [people.columns[n] for n in people.model.variables if n not in people.expensive]
    low_cost += [column.take(rows) for column in auxiliary.columns.values()]
    known = [as_columns(column) for column in low_cost]
    known += [column.at_limits[None] for column in low_cost if not column.missing.any()]
    if people.entry is not None:
        known.append(midranks(people.entry) ** np.arange(1, 4)[:, None])
    adjusted_for = np.vstack([np.empty((0, len(people))), *known])
    tests = [_test(people, name, adjusted_for) for name in people.expensive]
    p_values = np.array([chdtrc(test.df, test.chi_square) if test.df else np.nan for test in tests])
    adjusted, spreads = holm(p_values), np.array([test.spread for test in tests])
    frame = pl.DataFrame(
        {
            "variable": people.expensive,
            "log_hr_per_sd": spreads,
            "p_value": p_values,
            "p_holm": adjusted,
            "flagged": (adjusted < LEVEL) & (spreads > _SMALLEST_EFFECT),
        }
    )
    frame = worst_first(frame, "p_value")
    names = frame.filter("flagged")["variable"].to_list()
    if not names:
        return Verdict.of(frame)
    message = (
        "Early exit without the event is predicted by {names}, as when a biomarker also raises the "
        "risk of death. That can bias imputed estimates, and makes risks too high. Set "
        "cohort.competing_event to the column that marks those exits. The hazard ratios of the "
        "analyses without imputation are not affected, and the imputed ones were checked against "
        "those."
    )
    return Verdict.of(frame, (warning("informative_exit", message, names=quoted(names)),))


def _test(people: Cohort, name: str, adjusted_for: Floats) -> ScoreTest:
    """Only the earlier half of the exits count: the rest are mostly the study's end."""
    rows = np.flatnonzero(~people.columns[name].missing)
    people = people.take(rows)
    stay = people.follow_up
    early = ~people.event & (stay < np.median(stay))
    strata, baseline = people.stratum, people.baseline_strata(people.model)
    if baseline is not None:
        strata = np.unique(baseline * len(people.stratum_names) + strata, return_inverse=True)[1]
    likelihood = PartialLikelihood(RiskSets(stay, early, None, strata), np.ones(len(rows)), "efron")
    x = adjusted_for[:, rows] - adjusted_for[:, rows].mean(axis=1, keepdims=True)
    if early.sum() <= 2 * len(x):
        return ScoreTest(0.0, 0, 0.0)
    x = np.vstack([x[x.any(axis=1)], np.zeros(len(rows))])  # never without a column
    # The prior settles collinear columns, and a rare level in which nobody leaves early.
    precision = np.append(x[:-1].var(axis=1), 1) / 4
    try:
        fit = fit_cox(likelihood.penalised(precision), x, [name] * len(x))
    except FitError:
        return ScoreTest(0.0, 0, 0.0)
    return score_test(fit, as_columns(people.columns[name]))
