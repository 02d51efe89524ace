"""Rule `check`: refuse what the data cannot support, before any heavy work."""

from typing import Any

from supercohort.config.method import RiskSettings
from supercohort.stages.records import Checked, Stored
from supercohort.steps.direct import check_direct
from supercohort.steps.risk import check_risk


def run(cleaned: Stored, analyses: list[str], risk: dict[str, Any] | None) -> Checked:
    cohort = cleaned.cohort()
    check_direct(analyses, cohort)
    if risk:
        check_risk(cohort, RiskSettings.model_validate(risk))
    return Checked()
