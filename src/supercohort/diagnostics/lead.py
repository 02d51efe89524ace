"""The one fault that stops a run after its fits: a main analysis without an estimate."""

from supercohort.core.results import Analysis
from supercohort.errors import InputError


def require_estimate(lead: Analysis) -> Analysis:
    if lead.failed:
        reasons = " ".join(note.message for note in lead.notes if note.level == "warning")
        raise InputError(
            f"main: '{lead.name}' cannot lead. {reasons} Simplify model.formula, or set main to "
            "another analysis."
        )
    return lead
