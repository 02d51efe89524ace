"""The record of an analysis that imputes nothing."""

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.model import Model
from supercohort.core.notes import Note
from supercohort.core.results import Analysis, JointTest
from supercohort.inference.joint_tests import wald
from supercohort.pipeline.joint_terms import joint_terms


def wald_analysis(
    name: str, model: Model, estimates: Floats, covariance: Floats, notes: tuple[Note, ...]
) -> Analysis:
    tests = []
    for term, columns in joint_terms(model).items():
        if not np.isfinite(estimates[columns]).all():
            continue
        statistic, df, p_value = wald(estimates[columns], covariance[np.ix_(columns, columns)])
        tests.append(JointTest(term, statistic, len(columns), df, p_value))
    undefined, df_of_terms = np.full(len(estimates), np.nan), np.full(len(estimates), np.inf)
    return Analysis(
        name,
        model.names,
        estimates,
        covariance,
        df_of_terms,
        undefined,
        undefined,
        tuple(tests),
        notes,
    )


def empty_analysis(name: str) -> Analysis:
    """Of a model without terms, as when a scan has no covariate."""
    return wald_analysis(name, Model(()), np.empty(0), np.empty((0, 0)), ())


def no_estimate(name: str, model: Model, error: Exception) -> Analysis:
    """A comparison that has no estimate must not stop the main analysis, so it comes back NaN."""
    size = len(model.names)
    note = Note(
        "comparison_failed",
        "The {analysis} analysis has no estimate. {error}",
        "warning",
        analysis=name,
        error=error,
    )
    return wald_analysis(name, model, np.full(size, np.nan), np.full((size, size), np.nan), (note,))
