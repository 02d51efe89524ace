"""A cell's numbers as its tables and plots show them."""

import math
from collections.abc import Iterable

from supercohort.cells.findings import CellFindings
from supercohort.core.results import Analysis, JointTest
from supercohort.derived.estimates import hazard_ratios
from supercohort.report import wording

NOT_FITTED = "not fitted"
Ends = tuple[float, float, float]  # a hazard ratio and its limits


def ends(analysis: Analysis, coefficient: str) -> Ends | None:
    row = _row(analysis, coefficient)
    found = row.get("hazard_ratio", 0.0), row.get("ci_low", 0.0), row.get("ci_high", 0.0)
    return found if all(end and math.isfinite(end) for end in found) else None


def _row(analysis: Analysis, coefficient: str) -> dict[str, float]:
    if coefficient not in analysis.terms:
        return {}
    at = analysis.terms.index(coefficient)
    return {name: float(values[at]) for name, values in hazard_ratios(analysis).items()}


def ratio(analysis: Analysis, coefficient: str) -> str:
    return ratios_alike([analysis], coefficient)[0]


def ratios_alike(analyses: Iterable[Analysis], coefficient: str) -> list[str]:
    """Write each analysis's hazard ratio and interval, all with the same decimals."""
    found = [ends(analysis, coefficient) for analysis in analyses]
    narrowest = min((high - low for _, low, high in filter(None, found)), default=math.inf)
    return [wording.ratio_with_interval(*own, narrowest) if own else NOT_FITTED for own in found]


def cases(findings: CellFindings) -> str:
    """As in "570 of 5,817", if only so many were measured."""
    everyone, measured = findings.size.cases, findings.measured_cases
    if measured in (None, everyone):
        return wording.count(everyone)
    return f"{wording.count(measured)} of {wording.count(everyone)}"


def p_of_coefficient(analysis: Analysis, coefficient: str) -> str:
    return wording.p_value(_row(analysis, coefficient).get("p_value"))


def p_of_test(findings: CellFindings, label: str, otherwise: str = wording.UNAVAILABLE) -> str:
    """Write the p value of the lead's test with this label, if it has one."""
    lead = findings.analyses[0]
    p_value = p_among((*lead.tests, *findings.further_tests.get(lead.name, ())), label)
    return otherwise if p_value is None else wording.p_value(p_value)


def p_among(tests: Iterable[JointTest], label: str) -> float | None:
    return next((test.p_value for test in tests if test.term == label), None)
