"""The analyses that impute nothing."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from supercohort.core.arrays import Floats
from supercohort.core.cleaned import Auxiliary
from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Analysis
from supercohort.cox.fit import CoxFit, fit_cox
from supercohort.cox.newton import FitError
from supercohort.errors import InputError
from supercohort.inference import case_cohort
from supercohort.pipeline.case_cohort_sample import Usable, require_weights, usable_sample
from supercohort.pipeline.conditional import conditional_estimate
from supercohort.pipeline.efficient import fit_weighted_analysis
from supercohort.pipeline.known_rows import known_matrix, rows_known
from supercohort.pipeline.likelihood import likelihood_of
from supercohort.pipeline.wald import empty_analysis, no_estimate, wald_analysis
from supercohort.sampling.raking import RakingError, rake

_ESTIMATORS = {
    "case_cohort": case_cohort.lin_ying,
    "samuelsen": case_cohort.lin_ying,
    "prentice": case_cohort.prentice,
    "self_prentice": case_cohort.self_prentice,
}
_MOST_GAPS = 0.1  # more are the design at work, and not failed assays


def check_direct(names: Iterable[str], cohort: Cohort) -> None:
    """Refuse the analyses that these data cannot support."""
    columns = cohort.columns | cohort.unmasked
    for variable in cohort.model.variables:
        missing = int(columns[variable].missing.sum())
        if "full_cohort" in names and missing > _MOST_GAPS * len(cohort):
            raise InputError(
                f"The analysis 'full_cohort' needs complete data for nine in ten people, but "
                f"{missing:,} lack '{variable}'. Take it out of main or compare."
            )
        if "raking" in names and columns[variable].censored.any():
            raise InputError(
                f"The analysis 'raking' cannot use the values of '{variable}' beyond its upper or "
                "detection limit, and the cohort's totals would not match without them. Take it "
                "out of main or compare."
            )


def fit_without_imputation(
    name: str, cohort: Cohort, ties: str, predicted: Floats | None = None
) -> Analysis:
    """All but those that `reference.fit_reference` gives."""
    check_direct([name], cohort)
    if not cohort.model.terms:
        return empty_analysis(name)
    if name == "stabilised":
        return fit_weighted_analysis(name, cohort, Auxiliary({}), ties, for_checks=False).analysis
    try:
        return wald_analysis(name, cohort.model, *_estimate(name, cohort, ties, predicted))
    except (FitError, RakingError) as error:
        return no_estimate(name, cohort.model, error)


def complete_records(cohort: Cohort) -> Cohort:
    """The people of `full_cohort`, with what the mask hid."""
    whole = replace(cohort, columns=cohort.columns | cohort.unmasked)
    unknown = ~rows_known(whole, whole.model.variables)
    return whole.take(np.flatnonzero(~unknown)) if unknown.any() else whole


def unweighted_fit(people: Cohort, ties: str) -> CoxFit:
    return fit_cox(likelihood_of(people, ties), known_matrix(people), people.model.names)


def _estimate(
    name: str, cohort: Cohort, ties: str, predicted: Floats | None
) -> tuple[Floats, Floats, tuple[Note, ...]]:
    if name == "conditional":
        return conditional_estimate(cohort)
    if name == "full_cohort":
        people = complete_records(cohort)
        fit, count = unweighted_fit(people, ties), len(cohort) - len(people)
        message = "The full-cohort analysis leaves out people with a missing or censored value."
        gaps = (Note("left_out", message, count=count),) if count else ()
        return fit.coefficients, fit.covariance, gaps
    if name not in ("prentice", "self_prentice"):
        require_weights(cohort)
    usable = usable_sample(cohort, ties)
    data, notes = usable.data, usable.notes
    if name == "raking":
        assert predicted is not None
        return *_raked(usable, predicted), notes
    if name == "self_prentice" and (count := int(case_cohort.uncovered_cases(data).sum())):
        message = "Self-Prentice leaves out cases at whose time nobody in the subcohort is at risk."
        notes += (Note("left_out", message, count=count),)
    return *_ESTIMATORS[name](data), notes


def _raked(usable: Usable, predicted: Floats) -> tuple[Floats, Floats]:
    """Rake to the cohort's influence totals, and keep each stratum's cases and non-cases."""
    data = usable.data
    codes, everyone = np.unique(data.sampling.cells), usable.everyone
    variables = np.vstack([data.sampling.cells == codes[:, None], predicted[:, usable.rows]])
    totals = np.append(np.bincount(everyone.cells)[codes] * 1.0, predicted @ everyone.covered)
    return case_cohort.raked(data, rake(data.weights, variables, totals), variables)
