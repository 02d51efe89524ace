"""A cell's numbers as its tables and plots show them."""

import math
from collections.abc import Iterable

from supercohort.cells.findings import Findings
from supercohort.core.results import Analysis, JointTest
from supercohort.report import wording
from supercohort.tables import estimates_table

NOT_FITTED = "not fitted"
Ends = tuple[float, float, float]  # a hazard ratio and its limits


def ends(analysis: Analysis, coefficient: str) -> Ends | None:
    if coefficient not in analysis.terms:
        return None
    row = estimates_table([analysis]).row(analysis.terms.index(coefficient), named=True)
    found = row["hazard_ratio"], row["ci_low"], row["ci_high"]
    return found if all(end and math.isfinite(end) for end in found) else None


def ratio(analysis: Analysis, coefficient: str) -> str:
    found = ends(analysis, coefficient)
    return wording.ratio_with_interval(*found) if found else NOT_FITTED


def cases(findings: Findings) -> str:
    """As in "570 of 5,817", if only so many were measured."""
    everyone, measured = findings.size.cases, findings.measured_cases
    if measured in (None, everyone):
        return wording.count(everyone)
    return f"{wording.count(measured)} of {wording.count(everyone)}"


def p_of_coefficient(analysis: Analysis, coefficient: str) -> str:
    p_values = dict(estimates_table([analysis])["term", "p_value"].rows())
    return wording.p_value(p_values.get(coefficient))


def p_of_test(findings: Findings, label: str) -> str:
    """The lead's."""
    lead = findings.analyses[0]
    return wording.p_value(
        p_among((*lead.tests, *findings.further_tests.get(lead.name, ())), label)
    )


def p_among(tests: Iterable[JointTest], label: str) -> float | None:
    return next((test.p_value for test in tests if test.term == label), None)
