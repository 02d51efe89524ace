"""Faults of a design's risk sets that bias its lead, where another analysis is free of them."""

from supercohort.core.cohort import Cohort
from supercohort.core.notes import Note
from supercohort.core.results import Reference
from supercohort.diagnostics.advice import Adviser
from supercohort.diagnostics.verdict import Verdict, warning


def check_risk_sets(cohort: Cohort, reference: Reference, adviser: Adviser) -> Verdict:
    notes = (_own_bias(cohort, adviser), _sparse(cohort, reference, adviser), _limit(cohort))
    return Verdict(notes=tuple(filter(None, notes)))


def _own_bias(cohort: Cohort, adviser: Adviser) -> Note | None:
    lead = adviser.lead
    note = lead.find_bias(cohort) if lead.find_bias else None
    return note and note.followed_by("", advice=adviser.report(lead.alternative))


def _sparse(cohort: Cohort, reference: Reference, adviser: Adviser) -> Note | None:
    lead = adviser.lead
    is_sparse = any(note.code == "sparse_risk_sets" for note in reference.efficient.notes)
    weights_only_the_measured = not cohort.is_whole or (lead.weights and not lead.weights.augments)
    if not (is_sparse and weights_only_the_measured) or lead.suits_sparse_strata:
        return None
    other = adviser.safest if cohort.is_whole else "prentice"
    message = "The {lead} estimate is one of those that sparse risk sets bias."
    message += adviser.report(other, "If the strata must stay")
    return warning("sparse_risk_sets", message, lead=lead.name)


def _limit(cohort: Cohort) -> Note | None:
    if cohort.design.extent != "unweighted":
        return None
    remedy = "Give the whole cohort" if cohort.sets else "Set cohort.size"
    return Note(
        "lead_unchecked",
        "Without sampling weights, the estimate cannot be checked against the fit that the whole "
        "cohort would have given. The two agree if the Cox model is right, and may not if it lacks "
        "a curve or an interaction, or if a biomarker is skewed. {remedy} to have that checked.",
        remedy=remedy,
    )
