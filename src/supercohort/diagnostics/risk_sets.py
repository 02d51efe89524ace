"""Faults of a design's risk sets that bias its lead, where another analysis is free of them."""

import numpy as np

from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Reference
from supercohort.cox.risk_sets import RiskSets
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.verdict import Verdict, warning

_MOST_TIED = 0.03  # of a risk set; log hazard ratios shrink by about this share
_OF_MEASURED_ALONE = ("stabilised", "case_cohort", "samuelsen")


def check_risk_sets(cohort: Cohort, reference: Reference, adviser: Adviser) -> Verdict:
    notes = (_tied_cases(cohort, adviser), _sparse(cohort, reference, adviser), _limit(cohort))
    return Verdict(notes=tuple(filter(None, notes)))


def _tied_cases(cohort: Cohort, adviser: Adviser) -> Note | None:
    """Prentice's estimator lets all of a time's cases into its risk set, who then dilute it."""
    if adviser.lead != "prentice":
        return None
    sets = RiskSets(cohort.time, cohort.event, cohort.entry, cohort.baseline_strata(cohort.model))
    outsiders = sets.total_of_cases((cohort.drawn & ~cohort.subcohort)[sets.cases].astype(float))
    shares = (outsiders - 1).clip(0) / np.maximum(
        sets.total(cohort.subcohort.astype(float)) + outsiders, 1
    )
    if (share := shares[sets.case_times].mean()) < _MOST_TIED:
        return None
    message = (
        f"Event times are so heavily tied that other cases from outside the subcohort make up "
        f"{share:.0%} of a risk set in Prentice's estimator, which pulls its hazard ratios "
        "towards 1."
    )
    message += adviser.report("self_prentice")
    return warning("tied_times", f"{message} For a scan, set scan.analysis to self_prentice too.")


def _sparse(cohort: Cohort, reference: Reference, adviser: Adviser) -> Note | None:
    is_sparse = any(note.code == "sparse_risk_sets" for note in reference.efficient.notes)
    if not is_sparse or adviser.lead == "prentice":
        return None
    if cohort.is_whole and adviser.lead not in _OF_MEASURED_ALONE:
        return None
    advice = adviser.report(
        adviser.safest if cohort.is_whole else "prentice", "If the strata must stay"
    )
    message = f"The {adviser.lead} estimate is one of those that sparse risk sets bias.{advice}"
    return warning("sparse_risk_sets", message)


def _limit(cohort: Cohort) -> Note | None:
    if cohort.design.extent != "unweighted":
        return None
    remedy = "Give the whole cohort" if cohort.sets else "Set cohort.size"
    return Note(
        "lead_unchecked",
        "Without sampling weights, the estimate cannot be checked against the fit that the whole "
        "cohort would have given. The two agree if the Cox model is right, and may not if it lacks "
        f"a curve or an interaction, or if a biomarker is skewed. {remedy} to have that checked.",
    )
