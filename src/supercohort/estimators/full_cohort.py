"""The ordinary Cox fit, for a cohort in which everyone was assayed."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Risk
from supercohort.cox.fit import CoxFit, fit_cox
from supercohort.errors import InputError
from supercohort.estimators.estimator import Estimator, Fit, FitInputs
from supercohort.pipeline.known_rows import known_matrix, rows_known
from supercohort.pipeline.likelihood import likelihood_of

if TYPE_CHECKING:  # the job of a fit starts sooner without the config
    from supercohort.config.method import RiskSettings

_MOST_GAPS = 0.1  # more are the design at work, and not failed assays


def _refuse_many_gaps(cohort: Cohort) -> None:
    columns = cohort.columns | cohort.unmasked
    for variable in cohort.model.variables:
        if (missing := int(columns[variable].missing.sum())) > _MOST_GAPS * len(cohort):
            raise InputError(
                "The analysis 'full_cohort' needs complete data for nine in ten people, but "
                f"{missing:,} lack '{variable}'. Take it out of main or compare."
            )


def _fit_complete_records(cohort: Cohort, ties: str) -> tuple[Cohort, CoxFit]:
    """Return the people who have every variable, with what the mask hid, and their Cox fit."""
    whole = replace(cohort, columns=cohort.columns | cohort.unmasked)
    known = rows_known(whole, whole.model.variables)
    people = whole if known.all() else whole.take(np.flatnonzero(known))
    return people, fit_cox(likelihood_of(people, ties), known_matrix(people), people.model.names)


def _fit(inputs: FitInputs) -> Fit:
    people, fit = _fit_complete_records(inputs.cohort, inputs.ties)
    count = len(inputs.cohort) - len(people)
    message = "The full-cohort analysis leaves out people {why}."
    gaps = Note("left_out", message, count=count, why="with a missing or censored value")
    return fit.coefficients, fit.covariance, (gaps,) if count else ()


def _risk(cohort: Cohort, ties: str, risk: "RiskSettings") -> Risk:
    from supercohort.pipeline.risk import unweighted_risk  # its profiles need the readers

    return unweighted_risk(FULL_COHORT.name, *_fit_complete_records(cohort, ties), ties, risk)


FULL_COHORT = Estimator(
    "full_cohort",
    "Full cohort",
    in_methods=lambda *_: "the Cox model of the full cohort",
    needs_whole_cohort=True,
    check=_refuse_many_gaps,
    fit=_fit,
    own_risk=_risk,
    is_design_based=True,
    uses_everyone=True,
)
